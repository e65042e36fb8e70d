// Fields, choices, bounds, defaults and help text all come from the server's OpenAPI document.

import { get } from "./http.js";

let openapi = null;

/** Await this before any other function here. */
export async function loadSchema() {
  openapi ??= await get("/openapi.json");
}

/** A model's fields, by name. */
export const fieldsOf = (model) => openapi.components.schemas[model].properties;

export function queryFields(path, method) {
  const { parameters } = openapi.paths[path][method];
  return Object.fromEntries(parameters.map(({ name, schema }) => [name, schema]));
}

/** The model of each problem type. */
export function problemModels() {
  const models = fieldsOf("JobSpec").problem.oneOf.map(resolve);
  return Object.fromEntries(models.map((model) => [model.properties.type.const, model]));
}

/** The forms that a value may take, null aside. */
export function variants(schema) {
  return (schema.anyOf ?? [schema]).map(resolve).filter((variant) => variant.type !== "null");
}

/** Every allowed value, or null if they cannot be listed. */
export function choicesOf(schema) {
  const lists = variants(schema).map((variant) => {
    if (variant.type === "boolean") return [true, false];
    return "const" in variant ? [variant.const] : variant.enum;
  });
  return lists.every(Boolean) ? lists.flat() : null;
}

export function helpFor(schema) {
  const [first] = variants(schema);
  const description = schema.description ?? first.description ?? "";
  return [description.replaceAll("`", ""), boundsOf(first)].join(" ").trim();
}

function boundsOf(variant) {
  const words = {
    minimum: "at least",
    exclusiveMinimum: "above",
    maximum: "at most",
    exclusiveMaximum: "below",
  };
  // The limits of machine integers are no news to anyone.
  const bounds = Object.keys(words).filter((name) => Math.abs(variant[name]) < 1e9);
  const text = bounds.map((name) => `${words[name]}\u00a0${variant[name]}`).join(", ");
  return text && `${text[0].toUpperCase()}${text.slice(1)}.`;
}

function resolve(schema) {
  return schema.$ref ? openapi.components.schemas[schema.$ref.split("/").at(-1)] : schema;
}
