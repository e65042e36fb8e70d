// The hash holds the view and its state: #/jobs?status=running.

import { queryString } from "./query.js";

export function currentLocation() {
  const [path, search] = location.hash.slice(1).split(/\?(.*)/);
  return { path: path.replace(/\/$/, ""), query: Object.fromEntries(new URLSearchParams(search)) };
}

export const href = (path, query) => `#${path}${queryString(query)}`;

export function go(path, query) {
  location.hash = href(path, query);
}

/** Record a view's state in the URL without leaving the view. */
export function remember(changes) {
  const { path, query } = currentLocation();
  history.replaceState(null, "", href(path, { ...query, ...changes }));
}
