import { helpFor, problemModels } from "../api/schema.js";
import { h, uniqueId } from "../lib/dom.js";
import { title } from "../lib/format.js";
import { only, without } from "../lib/objects.js";
import { field, labelled, textInput } from "./fields.js";
import { formatStarts, parseStarts } from "./values.js";

const FORMULAS = { expression: ["objective", "variables"], curve_fit: ["model", "parameters"] };
const STARTS_HINTS = {
  variables: "x = -1.2\ny = 1\nv = [0] * 100",
  parameters: "b1 = 500\nb2 = 1e-4",
};
const UP_FRONT = ["lambda", "penalty", "delta"];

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

/** The controls of the draft's problem type: those to show at once, and those to fold away. */
export function problemFields(draft) {
  const type = draft.get("problem.type");
  const schemas = without(problemModels()[type].properties, "type");
  if (type in FORMULAS) return { main: formulaFields(draft, schemas, FORMULAS[type]), more: [] };
  const controls = (isUpFront) =>
    Object.keys(schemas)
      .filter((name) => UP_FRONT.includes(name) === isUpFront)
      .map((name) => field(draft, `problem.${name}`, schemas[name]));
  return { main: controls(true), more: controls(false) };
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
