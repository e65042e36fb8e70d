// Not by `constructor`, which may be the name of a user's column.
export const isObject = (value) =>
  value != null && Object.getPrototypeOf(value) === Object.prototype;

export const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

export function only(object, keep) {
  return Object.fromEntries(Object.entries(object).filter(([name, value]) => keep(name, value)));
}

export const without = (object, ...names) => only(object, (name) => !names.includes(name));

/** [dotted name, value] for every leaf. A list is a leaf. */
export function leaves(object, prefix = "") {
  return Object.entries(object).flatMap(([name, value]) =>
    isObject(value) ? leaves(value, `${prefix}${name}.`) : [[prefix + name, value]],
  );
}

/** The items in lists with an equal key, in order of first appearance. */
export function groups(items, keyOf) {
  return [...Map.groupBy(items, (item) => JSON.stringify(keyOf(item))).values()];
}
