// Rows are {name, position, value}, the largest in magnitude first.

import { counted, shorten } from "../lib/format.js";
import { axis, colour, literal } from "./chart.js";

const MOST_BARS = 20;
const MOST_STEMS = 2000;
const ZERO_COLOUR = "rgba(130, 138, 160, 0.4)";
const ALL_ZERO = "All are zero";

const nonzero = (rows) => rows.filter((row) => row.value !== 0);

export function largestFigure(rows) {
  const drawn = nonzero(rows);
  const shown = drawn.slice(0, MOST_BARS);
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
  const label = valueLabel(drawn.length, rows.length - drawn.length);
  return [[bars], { xaxis: axis(label, { zeroline: true }), yaxis, empty: ALL_ZERO }];
}

function valueLabel(nonzeros, zeros) {
  if (!zeros) return "Value";
  if (nonzeros <= MOST_BARS) return `Value (not drawn: ${counted(zeros, "zero")})`;
  return `Value (${MOST_BARS} of ${counted(nonzeros, "non-zero")})`;
}

export function positionFigure(rows) {
  const hasTooMany = nonzero(rows).length > MOST_STEMS;
  // Zeros show where the positions end, as long as there is room for them.
  const shown = (rows.length > MOST_STEMS ? nonzero(rows) : rows).slice(0, MOST_STEMS);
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
  const label = hasTooMany ? `Position (the ${MOST_STEMS} largest)` : "Position";
  const xaxis = axis(label, { exponentformat: "SI" });
  return [[stems, heads], { xaxis, yaxis: {}, empty: ALL_ZERO }];
}

function named(rows, value) {
  return {
    marker: {
      color: rows.map((row) => (row.value ? colour(row.value < 0 ? 1 : 0) : ZERO_COLOUR)),
      size: 5,
      line: { width: 0 },
    },
    hovertext: rows.map((row) => literal(row.name)),
    hovertemplate: `%{hovertext}: ${value}<extra></extra>`,
  };
}
