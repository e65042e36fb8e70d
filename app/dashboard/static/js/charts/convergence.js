import { segmented } from "../components/buttons.js";
import { h } from "../lib/dom.js";
import { nameOf } from "../lib/format.js";
import { currentLocation, remember } from "../lib/location.js";
import { same } from "../lib/objects.js";
import { normName } from "../lib/penalties.js";
import { axis, chart, line } from "./chart.js";

const AXES = { iteration: "Iteration", seconds: "Time" };
const MOST_CROSSES = 150;
const REJECTED = { symbol: "x-thin", size: 7, line: { color: "#d9534f", width: 1.5 } };
export const LOG = { type: "log" };

/** The choice of iteration or time, which lives in the URL. */
export function axisSwitch(onChange) {
  const chosen = () => (currentLocation().query.axis === "seconds" ? "seconds" : "iteration");
  const element = segmented("Horizontal axis", AXES, chosen(), (value) => {
    remember({ axis: value });
    onChange();
  });
  return { element, chosen };
}

export function progressAxis(name) {
  const isTime = name === "seconds";
  return axis(isTime ? "Seconds" : "Iteration", {
    exponentformat: isTime ? "e" : "SI",
    rangemode: "nonnegative",
  });
}

/** A line through the points that a log scale can show. */
export function logLine(x, y, at, name) {
  const shown = (_, index) => y[index] > 0;
  return line(x.filter(shown), y.filter(shown), at, name);
}

/** Objective error, gradient norm and sigma for one run or several. */
export function convergenceCharts(runs) {
  const error = chart("Objective error", "above the lowest value found");
  const hasTolerance = runs.length === 1 && runs[0].job.spec.stop.gradient_norm > 0;
  const measure = normName(...runs.map((run) => run.job.spec.problem));
  const gradient = chart(measure, hasTolerance && "dashed: the tolerance");
  const sigma = chart("Sigma", "crosses: rejected steps");
  const axes = axisSwitch(draw);

  function draw() {
    const along = axes.chosen();
    const layout = { xaxis: progressAxis(along), yaxis: LOG };
    const lines = (valueOf, recordsOf = (run) => run.history.records) =>
      runs.map((run, at) => {
        const records = run.ofOneSolve(recordsOf(run));
        const x = records.map((record) => record[along]);
        return logLine(x, records.map(valueOf(run)), at, runs.length > 1 && nameOf(run.job));
      });
    const field = (name) => () => (record) => record[name];
    const crosses = lines(field("sigma"), (run) => fewOf(run.history.rejected)).map((trace) => ({
      ...trace,
      mode: "markers",
      marker: REJECTED,
    }));
    const norms = lines(field("gradient_norm"));
    error.draw(
      lines((run) => errorAbove(lowestObjective(run, runs))),
      layout,
    );
    gradient.draw(hasTolerance ? [...norms, toleranceLine(runs[0], along)] : norms, layout);
    sigma.element.hidden = !runs.some((run) => run.history.records.some((record) => record.sigma));
    sigma.draw([...lines(field("sigma")), ...crosses], layout);
  }

  const element = h("div.charts", error.element, gradient.element, sigma.element);
  return { element, tools: axes.element, draw };
}

/** More crosses than this would merge into a band, and each one is slow to draw. */
function fewOf(records) {
  const stride = Math.ceil(records.length / MOST_CROSSES);
  return records.filter((_, at) => at % stride === 0);
}

const errorAbove = (lowest) => (record) =>
  record.objective == null ? null : record.objective - lowest;

/** The lowest value among the runs that minimise the same function. It never rises within a run. */
function lowestObjective(run, runs) {
  const task = ({ job }) => [job.spec.problem, job.spec.dataset, job.outcome?.lambda];
  const rivals = runs.filter((other) => same(task(other), task(run)));
  const last = (rival) => rival.ofOneSolve(rival.history.records).at(-1);
  return Math.min(...rivals.map((rival) => last(rival)?.objective ?? Infinity));
}

function toleranceLine(run, along) {
  const tolerance = run.job.spec.stop.gradient_norm;
  const records = run.ofOneSolve(run.history.records);
  const ends = [records[0], records.at(-1)].map((record) => record?.[along] ?? 0);
  return {
    ...logLine(ends, [tolerance, tolerance], 0, "Tolerance"),
    mode: "lines",
    line: { color: "#8590a2", width: 1.25, dash: "dash" },
  };
}
