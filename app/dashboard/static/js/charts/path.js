import { card } from "../components/blocks.js";
import { h, refresh } from "../lib/dom.js";
import { count, shorten, title } from "../lib/format.js";
import { axis, chart, colour, legend, line } from "./chart.js";

const RING = { symbol: "circle-open", size: 14, color: colour(2), line: { width: 2 } };

/** The validation curve and the coefficient path of a job whose lambda is "auto". */
export function pathCharts(problem) {
  const isScored = problem.path?.folds !== 0;
  const curve = isScored
    ? chart("Validation curve", "band: one standard error; ringed: the choice")
    : chart("Non-zeros");
  const paths = chart("Coefficient path", "the largest, in the data's own units");
  const key = h("div");
  let slots = [];

  function draw({ path, choice }) {
    const xaxis = lambdaAxis(path.lambda);
    const shapes = isScored ? [rule(choice.lambda)] : [];
    const [traces, measure] = isScored
      ? [scoreTraces(path, choice), `${title(path.metric ?? "score")}, held out`]
      : [[line(path.lambda, path.nonzeros, 0)], "Features"];
    curve.draw(traces, { xaxis, yaxis: axis(measure, { zeroline: false }), shapes });

    const names = path.feature_names;
    slots = keepPlaces(slots, names);
    const trace = (name, at) => ({
      ...line(path.lambda, path.coefficients[at], slots.indexOf(name), name),
      ...(path.lambda.length > 1 && { mode: "lines" }),
      hovertemplate: "%{meta}%{y:.6~g} at lambda %{x:.3~g}<extra></extra>",
    });
    paths.draw(names.map(trace), {
      xaxis,
      yaxis: axis("Coefficient"),
      shapes,
      empty: "Every coefficient is zero",
    });
    refresh(key, legend(slots.map((name) => shorten(name, 30))));
  }

  const columns = h("div.charts", curve.element, h("div.stack.tight", paths.element, key));
  return { element: card("Path of lambda", null, columns), draw };
}

/** A short path may cross only one power of ten, so it gets ticks at 2 and 5 as well. */
function lambdaAxis(lambdas) {
  const decades = Math.log10(lambdas[0] / lambdas.at(-1));
  const ticks = decades > 0.7 && decades < 2.2 && { dtick: "D2", tickformat: "~g" };
  return axis("Lambda, from strong to weak", { type: "log", autorange: "reversed", ...ticks });
}

function scoreTraces({ lambda, score, score_error: errors, nonzeros }, choice) {
  const known = [...lambda.keys()].filter((at) => score[at] != null);
  const pick = (values) => known.map((at) => values[at]);
  const edge = (sign) => ({
    x: pick(lambda),
    y: known.map((at) => score[at] + sign * errors[at]),
    mode: "lines",
    line: { width: 0 },
    hoverinfo: "skip",
  });
  const mean = {
    ...line(pick(lambda), pick(score), 0),
    customdata: known.map((at) => [errors[at], count(nonzeros[at])]),
    hovertemplate:
      "%{y:.6~g} ± %{customdata[0]:.2~g} at lambda %{x:.3~g}<br>Non-zeros: %{customdata[1]}<extra></extra>",
  };
  const ring = { x: [choice.lambda], y: [choice.score], marker: RING, hoverinfo: "skip" };
  const band = { ...edge(1), fill: "tonexty", fillcolor: `${colour(0)}33` };
  return [edge(-1), band, mean, ring];
}

function rule(lambda) {
  const style = { color: "rgba(130, 138, 160, 0.7)", width: 1.5 };
  return { type: "line", x0: lambda, x1: lambda, yref: "paper", y0: 0, y1: 1, line: style };
}

/** The largest features change as the path grows. One that stays keeps its place, and so its colour. */
function keepPlaces(before, names) {
  const fresh = names.filter((name) => !before.includes(name));
  const kept = before.map((name) => (names.includes(name) ? name : fresh.shift()));
  return [...kept.filter((name) => name !== undefined), ...fresh];
}
