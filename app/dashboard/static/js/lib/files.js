import { h } from "./dom.js";

// Where the list separator is a semicolon or a tab, a spreadsheet starts a cell after one too.
const FORMULA_START = /(?<=^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])|^(?=[\t\r])/g;
const NUMBER = /^[+-]?\d+(\.\d*)?(e[+-]?\d+)?$/i;

export function saveFile(blob, name) {
  const url = URL.createObjectURL(blob);
  h("a", { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

/** Text that could start a spreadsheet formula gets a leading apostrophe. */
export function csvBlob(rows) {
  return new Blob(
    rows.map((row) => `${row.map(csvCell).join(",")}\r\n`),
    { type: "text/csv" },
  );
}

function csvCell(value) {
  const text = String(value ?? "");
  if (NUMBER.test(text)) return text;
  return `"${text.replace(FORMULA_START, "'").replaceAll('"', '""')}"`;
}
