export const NOTHING = "–";

const TITLES = { auc: "AUC", mse: "MSE", rmse: "RMSE", r2: "R²", id: "ID" };
const UNITS = [
  ["day", 86400],
  ["hour", 3600],
  ["minute", 60],
];
const relative = new Intl.RelativeTimeFormat("en", { numeric: "auto" });

export function number(value, digits = 6) {
  if (value == null) return NOTHING;
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-3 || size >= 10 ** Math.max(digits, 6))) {
    return value.toExponential(digits - 1).replace(/\.?0+e/, "e");
  }
  return String(Number(value.toPrecision(digits)));
}

export const norm = (value) => number(value, 3);

export const count = (value) => (value == null ? NOTHING : Math.round(value).toLocaleString("en"));

export const counted = (amount, noun) => `${count(amount)} ${noun}${amount === 1 ? "" : "s"}`;

export function duration(seconds) {
  if (seconds == null) return NOTHING;
  if (seconds < 1) return `${number(seconds * 1000, 3)} ms`;
  if (seconds < 60) return `${number(seconds, 3)} s`;
  const minutes = Math.floor(seconds / 60);
  const both =
    minutes < 60
      ? `${minutes} min ${Math.floor(seconds % 60)} s`
      : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return both.replace(/ 0 \w+$/, "");
}

export function bytes(size) {
  const power = Math.min(4, Math.floor(Math.log10(size || 1) / 3));
  return `${number(size / 1000 ** power, 3)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

export function ago(moment) {
  const seconds = (Date.now() - new Date(moment)) / 1000;
  const [unit, length] = UNITS.find(([, least]) => seconds >= least) ?? [];
  return unit ? relative.format(-Math.floor(seconds / length), unit) : "just now";
}

/** A field name as words: "solver.block_size" gives "Block size". */
export function title(name) {
  const last = name.split(".").at(-1);
  if (Object.hasOwn(TITLES, last)) return TITLES[last];
  return last.charAt(0).toUpperCase() + last.slice(1).replaceAll("_", " ");
}

/** Any JSON value as a person would type it. */
export function plain(value) {
  if (value == null) return "";
  const scientific = typeof value === "number" && value.toExponential().replace("+", "");
  if (scientific && scientific.length < String(value).length - 2) return scientific;
  return typeof value === "string" ? value : JSON.stringify(value);
}

/** In a study's grid null is a setting of its own, such as no bounds. */
export const gridValue = (value) => (value === null ? "null" : plain(value));

export function shorten(text, most) {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}

export const nameOf = ({ name, spec, id }) => name || spec.name || id;

export const datasetName = (dataset) => dataset.filename || dataset.id;

export const shape = (dataset) =>
  `${counted(dataset.rows, "row")} × ${counted(dataset.column_count, "column")}`;

/** A study's setting, such as "method ibcn, block size 10". */
export function describeSetting(settings) {
  const parts = Object.entries(settings).map(
    ([name, value]) => `${title(name).toLowerCase()} ${shorten(gridValue(value), 40)}`,
  );
  return parts.join(", ");
}
