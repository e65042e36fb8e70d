import { get } from "../api/http.js";
import { poll } from "../api/polling.js";
import { h } from "../lib/dom.js";
import { remember } from "../lib/location.js";
import { liveTable, pager } from "./table.js";

const PAGE_ROWS = 25;
const REFRESH_MS = 1500;

/** One page of a collection, kept fresh. `empty()` gives what stands in for a page of nothing. */
export async function listing(
  { path, label, columns, filters = {}, empty },
  { query, signal, fail },
) {
  const rows = liveTable(label, columns, (item) => item.id);
  const placeholder = h("div");
  let cursors = query.cursor ? [null, query.cursor] : [null];
  let next = null;
  let newest = 0;
  const pages = pager(["Newer", "Older"], (step) =>
    open(step > 0 ? [...cursors, next] : cursors.slice(0, -1)),
  );

  async function load() {
    const turn = ++newest;
    const found = await readPage(path, { ...filters, cursor: cursors.at(-1) }, signal);
    if (turn !== newest) return;
    next = found.next_cursor;
    rows.show(found.items);
    rows.element.hidden = !found.items.length;
    const standIn = found.items.length ? [] : [empty(filters)];
    if (standIn[0] !== placeholder.firstChild) placeholder.replaceChildren(...standIn);
    pages.allow(cursors.length > 1, Boolean(next));
  }

  function open(trail) {
    cursors = trail;
    remember({ ...filters, cursor: cursors.at(-1) });
    load().catch((error) => error.isTransient || fail(error));
  }

  function filter(changes) {
    filters = { ...filters, ...changes };
    open([null]);
  }

  await load();
  poll(load, signal, REFRESH_MS).catch(fail);
  return { element: h("div.listing", rows.element, placeholder, pages.element), filter };
}

/** A search answers after a bounded scan, so it may take several answers to fill a page. */
async function readPage(path, query, signal) {
  const items = [];
  let { cursor } = query;
  do {
    const found = await get(path, { ...query, cursor, limit: PAGE_ROWS - items.length }, signal);
    items.push(...found.items);
    cursor = found.next_cursor;
  } while (cursor && items.length < PAGE_ROWS);
  return { items, next_cursor: cursor };
}
