/** "?a=1&b=2", or nothing. A list repeats its name, and empty values are left out. */
export function queryString(query = {}) {
  const pairs = Object.entries(query)
    .flatMap(([name, value]) => [value].flat().map((item) => [name, item]))
    .filter(([, value]) => value != null && value !== "");
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}
