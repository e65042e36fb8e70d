import { helpFor, problemModels } from "../api/schema.js";
import { h, uniqueId } from "../lib/dom.js";
import { title } from "../lib/format.js";
import { only, without } from "../lib/objects.js";
import { featureNames } from "./columns.js";
import { field, labelled, textInput } from "./fields.js";
import { boundsEditor, factorsEditor } from "./named.js";
import { describePenalty, lambdaField, pathFields } from "./penalty.js";
import { formatStarts, parseStarts } from "./values.js";

const FORMULAS = { expression: ["objective", "variables"], curve_fit: ["model", "parameters"] };
const STARTS_HINTS = {
  variables: "x = -1.2\ny = 1\nv = [0] * 100",
  parameters: "b1 = 500\nb2 = 1e-4",
};
const UP_FRONT = ["penalty", "lambda", "l1_ratio", "omega", "p", "delta", "path"];
const BY_NAME = ["bounds", "penalty_factors"];
const MOST_ENTRIES_OFFERED = 100;
const OTHERS = ["*", "all that are not named"];

/** Fields that the new type also has are kept. */
export function setProblemType(draft, type) {
  const { properties } = problemModels()[type];
  draft.set("problem", { ...only(draft.get("problem") ?? {}, (name) => name in properties), type });
}

export function typeChooser(draft, onChoose) {
  const name = uniqueId();
  const choice = ([type, model]) => {
    const radio = h("input", {
      type: "radio",
      name,
      "aria-label": title(type),
      onchange: () => onChoose(type),
    });
    const update = () => (radio.checked = draft.get("problem.type") === type);
    draft.watch("problem.type", update);
    update();
    return h("label.choice", radio, h("strong", title(type)), h("span.help", model.description));
  };
  return h(
    "div.choices",
    { role: "radiogroup", "aria-label": "Problem type" },
    Object.entries(problemModels()).map(choice),
  );
}

/** The controls of the draft's problem type: to show at once, to give by name, and to fold away. */
export function problemFields(draft, dataset) {
  const type = draft.get("problem.type");
  const schemas = without(problemModels()[type].properties, "type");
  if (type in FORMULAS) {
    const names = () => variableNames(draft.get(`problem.${FORMULAS[type][1]}`));
    const main = [...formulaFields(draft, schemas, FORMULAS[type]), boundsEditor(draft, names)];
    return { main, named: [], more: [] };
  }
  const features = () => featureNames(draft, dataset);
  const hasIntercept = () => draft.get("problem.intercept") ?? schemas.intercept.default;
  const bounded = () => [OTHERS, ...features(), ...(hasIntercept() ? [["(intercept)"]] : [])];
  const special = {
    penalty: () => field(draft, "problem.penalty", schemas.penalty, { describe: describePenalty }),
    lambda: () => lambdaField(draft, schemas.lambda),
    path: () => pathFields(draft),
    bounds: () => boundsEditor(draft, bounded),
    penalty_factors: () => factorsEditor(draft, () => [OTHERS, ...features()]),
  };
  const controls = (names) =>
    names
      .filter((name) => name in schemas)
      .map((name) => special[name]?.() ?? field(draft, `problem.${name}`, schemas[name]));
  return {
    main: controls(UP_FRONT),
    named: controls(BY_NAME),
    more: controls(Object.keys(without(schemas, ...UP_FRONT, ...BY_NAME))),
  };
}

function variableNames(starts = {}) {
  const entries = (name, start) =>
    start.slice(0, MOST_ENTRIES_OFFERED).map((_, at) => [`${name}[${at}]`]);
  const own = ([name, start]) =>
    Array.isArray(start) ? [[name, "each of its entries"], ...entries(name, start)] : [[name]];
  return [...Object.entries(starts).flatMap(own), OTHERS];
}

function formulaFields(draft, schemas, [formula, starts]) {
  const area = (name, { format, parse, ...attributes }) => {
    const path = `problem.${name}`;
    const input = textInput(
      "textarea",
      format(draft.get(path)),
      (text) => draft.set(path, parse(text)),
      attributes,
    );
    return h("div.whole", labelled(path, input, { help: helpFor(schemas[name]) }));
  };
  return [
    area(formula, {
      format: (text) => text ?? "",
      parse: (text) => text || undefined,
      class: "mono formula",
      rows: 2,
    }),
    area(starts, {
      format: formatStarts,
      parse: parseStarts,
      class: "mono",
      rows: 3,
      placeholder: STARTS_HINTS[starts],
    }),
  ];
}
