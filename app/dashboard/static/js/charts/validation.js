import { card } from "../components/blocks.js";
import { h, refresh } from "../lib/dom.js";
import { describeSetting, gridValue, shorten, title } from "../lib/format.js";
import { groups, same, without } from "../lib/objects.js";
import { axis, chart, colour, legend, line, literal } from "./chart.js";

const BEST = { symbol: "circle-open", size: 16, color: colour(2), line: { width: 2 } };

/** The validation curve and the coefficient paths, along lambda if the grid has it. */
export function validationCharts({ grid, metric }) {
  const field = "problem.lambda" in grid ? "problem.lambda" : Object.keys(grid)[0];
  const { xaxis, place } = gridAxis(field, grid[field]);
  const others = ({ settings }) => without(settings, field);
  const inOrder = (rows) => rows.toSorted((a, b) => place(a) - place(b));
  const curve = chart("Validation curve", "mean and deviation over the folds; ringed: the best");
  const paths = chart("Coefficient paths", "the largest, averaged over the folds");
  const [curveKey, pathsKey] = [h("div"), h("div")];

  function drawCurve({ summary, best }) {
    const series = groups(summary, others).map(inOrder);
    const labels = series.map(([row]) => describeSetting(others(row)));
    const traces = series.map((rows, at) => ({
      ...line(
        rows.map(place),
        rows.map((row) => row.score),
        at,
        labels[at],
      ),
      error_y: {
        array: rows.map((row) => row.score_std),
        color: colour(at),
        thickness: 1,
        width: 3,
      },
    }));
    if (best) traces.push({ ...line([place(best)], [best.score], 0, "Best"), marker: BEST });
    curve.draw(traces, { xaxis, yaxis: axis(title(metric)) });
    refresh(curveKey, series.length > 1 && legend(labels));
  }

  function drawPaths({ feature_names: names, items }, setting) {
    const points = inOrder(
      items.filter((item) => item.coefficients && same(others(item), others(setting))),
    );
    const trace = (name, at) =>
      line(
        points.map(place),
        points.map((point) => point.coefficients[at]),
        at,
        name,
      );
    paths.draw(names.map(trace), { xaxis, yaxis: axis("Coefficient") });
    const held = describeSetting(others(setting));
    refresh(
      pathsKey,
      legend(names.map((name) => shorten(name, 30))),
      held && h("p.help", `With ${held}.`),
    );
  }

  function show(study, coefficientPaths) {
    drawCurve(study);
    drawPaths(coefficientPaths, study.best ?? study.summary[0]);
  }

  const columns = h(
    "div.charts",
    h("div", curve.element, curveKey),
    h("div", paths.element, pathsKey),
  );
  return { element: card("Cross-validation", null, columns), show };
}

/** Numbers lie on a scale, logarithmic if all are positive. Other values stand side by side. */
function gridAxis(field, values) {
  if (values.every((value) => typeof value === "number")) {
    const type = values.every((value) => value > 0) ? "log" : "linear";
    return { xaxis: axis(title(field), { type }), place: ({ settings }) => settings[field] };
  }
  const ticktext = values.map((value) => literal(shorten(gridValue(value), 20)));
  return {
    xaxis: axis(title(field), { tickvals: [...values.keys()], ticktext }),
    place: ({ settings }) => values.findIndex((value) => same(value, settings[field])),
  };
}
