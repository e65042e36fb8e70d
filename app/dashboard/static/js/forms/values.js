// Between what people type and JSON. Text that makes no sense is sent as it is: the server says why.

import { variants } from "../api/schema.js";
import { plain } from "../lib/format.js";
import { isObject } from "../lib/objects.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const REPEATED_LIST = /^(\[.*\])\s*\*\s*(\d{1,6})$/s;

export function parseValue(text, schema) {
  if (text === "") return undefined;
  const types = variants(schema).map((variant) => variant.type);
  if (types.every((type) => type === "string")) return text;
  if (!types.includes("array")) return parseLiteral(text);
  const items = parseList(text, variants(schema).find((variant) => variant.items).items.type);
  if (items.length === 1 && (types.length > 1 || Array.isArray(items[0]))) return items[0];
  return items.length ? items : undefined;
}

/** Values between commas. */
export function parseList(text, type) {
  return splitOutsideBrackets(text).map((item) => (type === "string" ? item : parseLiteral(item)));
}

export function formatValue(value) {
  const isSimple = (item) =>
    typeof item === "number" || (typeof item === "string" && /^[\w.-]+$/.test(item));
  return Array.isArray(value) && value.length > 1 && value.every(isSimple)
    ? value.join(", ")
    : plain(value);
}

/** Lines such as "x = 1", "v = [1, 2]" and "w = [0] * 1000". */
export function parseStarts(text) {
  const entry = (line) => {
    const [name, value = ""] = line.split(/=(.*)/s);
    return [name.trim(), parseLiteral(value)];
  };
  return text.trim() ? Object.fromEntries(splitOutsideBrackets(text).map(entry)) : undefined;
}

export function formatStarts(starts) {
  if (!isObject(starts)) return "";
  return Object.entries(starts)
    .map(([name, value]) => `${name} = ${plain(value)}`)
    .join("\n");
}

export function parseLiteral(typed) {
  const text = typed.trim();
  if (NUMBER.test(text)) return Number.isFinite(Number(text)) ? Number(text) : text;
  const [, list, times] = REPEATED_LIST.exec(text) ?? [];
  if (list) return Array(Number(times)).fill(parseLiteral(list)).flat();
  try {
    return JSON.parse(text);
  } catch {
    return /^\[.*\]$/s.test(text) ? parseList(text.slice(1, -1)) : text;
  }
}

function splitOutsideBrackets(text) {
  const items = [""];
  let depth = 0;
  for (const character of text) {
    depth += "[{".includes(character) - "]}".includes(character);
    if (depth <= 0 && ",\n".includes(character)) items.push("");
    else items[items.length - 1] += character;
  }
  return items.map((item) => item.trim()).filter(Boolean);
}
