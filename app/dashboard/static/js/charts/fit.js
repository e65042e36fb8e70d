import { card } from "../components/blocks.js";
import { h } from "../lib/dom.js";
import { axis, chart, legend, line } from "./chart.js";

/** Data, fit and residuals: along the model's column if it has one, else along the fitted value. */
export function fitCard(fit) {
  const inputs = Object.entries(fit.columns);
  const [label, along] = inputs.length === 1 ? inputs[0] : [`Fitted ${fit.target}`, fit.fitted];
  const order = [...along.keys()]
    .filter((at) => along[at] != null)
    .sort((a, b) => along[a] - along[b]);
  const sorted = (values) => order.map((at) => values[at]);
  const trace = (values, at, mode) => ({ ...line(sorted(along), sorted(values), at), mode });

  const curve = chart("Data and fit");
  const residuals = chart("Residuals", "observed minus fitted");
  curve.draw([trace(fit.observed, 0, "markers"), trace(fit.fitted, 1, "lines")], {
    xaxis: axis(label),
    yaxis: axis(fit.target),
  });
  residuals.draw([trace(fit.residuals, 0, "markers")], { xaxis: axis(label), yaxis: {} });
  return card("Fit", legend(["Data", "Fit"]), h("div.charts", curve.element, residuals.element));
}
