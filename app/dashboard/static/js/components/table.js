import { fill, h, refresh } from "../lib/dom.js";
import { count } from "../lib/format.js";

const PAGE_ROWS = 12;

/**
 * A column is {title, cell, style}; its style may hold "numeric" and "wide-only" (not on a phone).
 * `show(items)` touches only the cells that changed, so a live table keeps the user's focus.
 */
export function liveTable(label, columns, keyOf = (_, at) => at) {
  const body = h("tbody");
  const heading = ({ title, style }) => h("th", { scope: "col", class: style }, title);
  const grid = h("table", { "aria-label": label }, h("thead", h("tr", columns.map(heading))), body);
  let rows = new Map();

  function show(items) {
    const previous = rows;
    rows = new Map(items.map(keyOf).map((key) => [key, previous.get(key) ?? h("tr")]));
    previous.forEach((row, key) => rows.has(key) || row.remove());
    [...rows.values()].forEach((row, at) => {
      refresh(
        row,
        columns.map(({ cell, style }) => h("td", { class: style }, cell(items[at]))),
      );
      if (body.children[at] !== row) body.insertBefore(row, body.children[at] ?? null);
    });
  }
  return { element: h("div.table", grid), show };
}

export function table(label, columns, items) {
  const { element, show } = liveTable(label, columns);
  show(items);
  return element;
}

/** A table of items that are all at hand, a page at a time. */
export function pagedTable(label, columns) {
  const rows = liveTable(label, columns);
  const range = h("span.muted");
  let items = [];
  let first = 0;
  const turn = (pages) => show(items, first + pages * PAGE_ROWS);
  const pages = pager(["Previous", "Next"], turn, range);

  function show(all, from = first) {
    [items, first] = [all, from];
    const end = Math.min(first + PAGE_ROWS, items.length);
    rows.show(items.slice(first, end));
    fill(range, `${count(first + 1)}–${count(end)} of ${count(items.length)}`);
    pages.allow(first > 0, end < items.length);
  }
  return { element: h("div.stack.tight", rows.element, pages.element), show };
}

/** Two buttons that call `turn` with -1 and 1. It hides itself when there is one page. */
export function pager(labels, turn, note) {
  const [back, forth] = [-1, 1].map((step, at) =>
    h("button.button.small", { type: "button", onclick: () => turn(step) }, labels[at]),
  );
  const element = h("div.row.end", { hidden: true }, note, back, forth);
  function allow(canGoBack, canGoOn) {
    [back.disabled, forth.disabled] = [!canGoBack, !canGoOn];
    element.hidden = !canGoBack && !canGoOn;
  }
  return { element, allow };
}

export const numeric = (title, cell, style = "") => ({ title, cell, style: `numeric ${style}` });
