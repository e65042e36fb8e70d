import { fieldsOf } from "../api/schema.js";
import { h } from "../lib/dom.js";
import { checklist, field, fieldGrid } from "./fields.js";

/** Controls for the choices about a dataset's columns. Wide data is too wide to list, so it is typed. */
export function columnFields(draft, dataset) {
  const schemas = fieldsOf("DatasetSpec");
  const columns = dataset?.columns ?? [];
  const names = columns.map((column) => column.name);
  const isListed = columns.length === dataset?.column_count;
  const target = draft.get("dataset.target");
  const one = (name, look) => field(draft, `dataset.${name}`, schemas[name], look);
  const several = (name, choices) =>
    choices ? checklist(draft, `dataset.${name}`, schemas[name], choices) : one(name);
  const column = isListed ? { choices: names } : { suggestions: names };
  return {
    target: (schema = schemas.target) => field(draft, "dataset.target", schema, column),
    missing: () => one("missing"),
    scale: () => one("scale"),
    weights: () => one("weights", column),
    features: () => several("features", isListed && names.filter((name) => name !== target)),
    positive_label: () =>
      several("positive_label", columns.find(({ name }) => name === target)?.values),
    fold: () =>
      h(
        "div.stack.tight.whole",
        { "data-field": "dataset.fold" },
        h("h3", "Hold out a fold"),
        h("div.notes", h("p.help", schemas.fold.description.replaceAll("`", ""))),
        fieldGrid(draft, "dataset.fold.", fieldsOf("Fold")),
      ),
  };
}

/** [name, hint] for each column that can have a coefficient, and for each value of a text column. */
export function featureNames(draft, dataset) {
  const {
    target = dataset?.default_target,
    weights,
    features,
    inline,
  } = draft.get("dataset") ?? {};
  const columns = dataset?.columns ?? Object.keys(inline?.columns ?? {}).map((name) => ({ name }));
  const isAmong = (choices, { name, position }) =>
    choices.includes(name) || (position !== undefined && choices.includes(position));
  const isFeature = (column) =>
    !isAmong([target, weights], column) && (!features || isAmong([features].flat(), column));
  return columns
    .filter(isFeature)
    .flatMap(({ name, type, values }) =>
      type === "text"
        ? [[name, "each of its values"], ...(values ?? []).map((value) => [`${name}=${value}`])]
        : [[name]],
    );
}

/** The problem type that suits the draft's data and target, if they tell. */
export function suggestedProblem(draft, dataset) {
  if (draft.get("dataset.generate")) return "sparse_least_squares";
  return dataset?.columns.find(({ name }) => name === draft.get("dataset.target"))
    ?.suggested_problem;
}

export function suggestChoices(draft, dataset) {
  draft.set("dataset.target", dataset.suggested_target);
  if (dataset.columns.some((column) => column.missing)) draft.set("dataset.missing", "impute");
}
