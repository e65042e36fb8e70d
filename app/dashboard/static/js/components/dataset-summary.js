import { h } from "../lib/dom.js";
import { NOTHING, bytes, count, number, plain, shape, shorten, title } from "../lib/format.js";
import { facts, warnings } from "./blocks.js";
import { table } from "./table.js";

const READING = [
  "format",
  "member",
  "encoding",
  "delimiter",
  "decimal",
  "header",
  "sheet",
  "matrix_variable",
  "label_variable",
];
const SPOKEN = new Map([
  [",", "comma"],
  [";", "semicolon"],
  ["\t", "tab"],
  [".", "point"],
  [true, "yes"],
  [false, "no"],
]);

/** What the server understood of a file: how it was read, its columns and its first rows. */
export function datasetSummary(dataset) {
  const listed = dataset.columns.length;
  return h(
    "div.stack",
    facts([
      ["Shape", shape(dataset)],
      ["Non-zeros", dataset.sparse && count(dataset.nonzeros)],
      ["Stored size", bytes(dataset.size_bytes)],
      ...READING.map((name) => [title(name), SPOKEN.get(dataset[name]) ?? dataset[name]]),
    ]),
    warnings(dataset.warnings),
    preview(dataset),
    listed < dataset.column_count &&
      h("p.help", `${count(listed)} of the ${count(dataset.column_count)} columns are shown.`),
  );
}

function preview(dataset) {
  const columns = dataset.columns.map((column, at) => ({
    title: [
      h("span.column-name", column.name),
      h(
        "span.column-note",
        column.type,
        column.missing > 0 && h("em", ` · ${count(column.missing)} missing`),
      ),
    ],
    cell: (row) => previewCell(row[at]),
    style: column.type === "number" ? "numeric" : null,
  }));
  const rows = table("First rows", columns, dataset.preview);
  rows.tabIndex = 0; // So that arrow keys can scroll it.
  return h("div.preview", rows);
}

function previewCell(value) {
  if (value == null) return h("span.muted", NOTHING);
  return typeof value === "number" ? number(value, 10) : shorten(plain(value), 40);
}
