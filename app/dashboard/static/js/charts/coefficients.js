// Rows are {name, position, value}, the largest in magnitude first.

import { shorten } from "../lib/format.js";
import { axis, colour, literal } from "./chart.js";

const MOST_BARS = 20;
const MOST_STEMS = 2000;

export function largestFigure(rows) {
  const shown = rows.slice(0, MOST_BARS);
  const places = shown.map((_, at) => at);
  const bars = {
    ...named(shown, "%{x:.6~g}"),
    type: "bar",
    orientation: "h",
    x: shown.map((row) => row.value),
    y: places,
    width: Math.min(0.68, shown.length / 14),
  };
  const yaxis = {
    tickvals: places,
    ticktext: shown.map((row) => literal(shorten(row.name, 22))),
    range: [shown.length - 0.5, -0.5],
    showgrid: false,
    zeroline: false,
    fixedrange: true,
  };
  return [[bars], { xaxis: axis("Value", { zeroline: true }), yaxis }];
}

export function positionFigure(rows) {
  const shown = rows.slice(0, MOST_STEMS);
  const stems = {
    x: shown.flatMap(({ position }) => [position, position, null]),
    y: shown.flatMap(({ value }) => [0, value, null]),
    mode: "lines",
    line: { color: "rgba(130, 138, 160, 0.4)", width: 1 },
    hoverinfo: "skip",
  };
  const heads = {
    ...named(shown, "%{y:.6~g}"),
    mode: "markers",
    x: shown.map((row) => row.position),
    y: shown.map((row) => row.value),
  };
  const xaxis = axis(
    rows.length > MOST_STEMS ? `Position (the ${MOST_STEMS} largest)` : "Position",
  );
  return [[stems, heads], { xaxis: { ...xaxis, exponentformat: "SI" }, yaxis: {} }];
}

function named(rows, value) {
  return {
    marker: {
      color: rows.map((row) => colour(row.value < 0 ? 1 : 0)),
      size: 5,
      line: { width: 0 },
    },
    hovertext: rows.map((row) => literal(row.name)),
    hovertemplate: `%{hovertext}: ${value}<extra></extra>`,
  };
}
