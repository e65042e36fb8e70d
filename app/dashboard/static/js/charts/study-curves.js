import { card } from "../components/blocks.js";
import { segmented } from "../components/buttons.js";
import { h, refresh } from "../lib/dom.js";
import { describeSetting, plain } from "../lib/format.js";
import { currentLocation, remember } from "../lib/location.js";
import { groups, same, without } from "../lib/objects.js";
import { studyNormName } from "../lib/penalties.js";
import { chart, legend } from "./chart.js";
import { LOG, axisSwitch, logLine, progressAxis } from "./convergence.js";

const PANEL_FIELD = "solver.block_size";

/** Mean curves as in the paper: a panel for each block size, and a line for each other setting. */
export function studyCurves(study, onAxisChange) {
  const isSplit = PANEL_FIELD in study.grid && Object.keys(study.grid).length > 1;
  const panelOf = ({ settings }) => (isSplit ? settings[PANEL_FIELD] : null);
  const lineOf = ({ settings }) =>
    describeSetting(isSplit ? without(settings, PANEL_FIELD) : settings) || "All runs";
  // Along a path the function changes, so there is no one objective to approach.
  const isOneSolve = ({ settings }) =>
    (settings["problem.lambda"] ?? study.spec.problem?.lambda) !== "auto";
  const rows = study.summary.filter(isOneSolve);
  const labels = [...new Set(rows.map(lineOf))];
  const panels = groups(rows, panelOf).map(([row]) => ({
    key: panelOf(row),
    ...chart(isSplit ? `Block size ${plain(panelOf(row))}` : "Every setting"),
  }));
  const note = h("p.help");
  const measure = () =>
    currentLocation().query.measure === "gradient_norm" ? "gradient_norm" : "objective_error";
  let curves = { items: [] };

  function show(fresh) {
    curves = fresh;
    const trace = (curve) =>
      logLine(curve.x, curve[measure()], labels.indexOf(lineOf(curve)), lineOf(curve));
    for (const { key, draw } of panels) {
      const own = curves.items.filter((curve) => isOneSolve(curve) && same(panelOf(curve), key));
      draw(own.map(trace), { xaxis: progressAxis(curves.axis), yaxis: LOG });
    }
    const origin = measure() === "objective_error" ? ", above the lowest objective found" : "";
    refresh(note, `The mean over each setting's runs${origin}.`);
  }

  const names = { objective_error: "Objective error", gradient_norm: studyNormName(study) };
  const measures = segmented("Measure", names, measure(), (value) => {
    remember({ measure: value });
    show(curves);
  });
  const axes = axisSwitch(onAxisChange);
  const grid = h(
    "div.charts",
    panels.map((panel) => panel.element),
  );
  const element = card("Mean curves", [measures, axes.element], legend(labels), grid, note);
  element.hidden = !rows.length;
  return { element, show, axis: axes.chosen };
}
