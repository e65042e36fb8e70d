import { fieldsOf, problemModels } from "../api/schema.js";
import { h } from "../lib/dom.js";
import { idleFields } from "../lib/penalties.js";
import { field } from "./fields.js";

const PENALTIES = {
  l2: "l2: ridge",
  l1: "l1: lasso, with exact zeros",
  elastic_net: "elastic_net: lasso and ridge mixed",
};
const RULES = {
  best: "best score",
  one_se: "simpler, nearly as good",
};
const PATH_LOOKS = {
  count: { label: "Values to try" },
  folds: { label: "Validation folds" },
  choose: { describe: (rule) => RULES[rule] ?? rule },
};

export const describePenalty = (name) => PENALTIES[name] ?? name;

/** The fields that `problem` has no use for, in any setting of a study's `grid`. */
export function unusedFields(problem, grid = {}) {
  const values = (name, fallbacks) =>
    grid[`problem.${name}`] ?? (name in problem ? [problem[name]] : fallbacks);
  const defaults = values("type").map((type) => problemModels()[type]?.properties.penalty?.default);
  return idleFields(values("penalty", defaults), values("lambda", []));
}

/** A number to type, or a box to tick for "auto". */
export function lambdaField(draft, schema) {
  const element = field(draft, "problem.lambda", schema);
  const input = element.querySelector("input");
  let typed = "";
  const onchange = () => {
    if (box.checked) typed = input.value;
    input.value = box.checked ? "auto" : typed;
    input.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const box = h("input", { type: "checkbox", onchange });
  const update = () => (box.checked = draft.get("problem.lambda") === "auto");
  input.addEventListener("input", update);
  update();
  input.after(h("label.check", box, "Choose it by cross-validation"));
  return element;
}

export function pathFields(draft) {
  const control = ([name, schema]) =>
    field(draft, `problem.path.${name}`, schema, PATH_LOOKS[name]);
  return h(
    "div.stack.tight.whole.inset",
    { "data-field": "problem.path" },
    h(
      "div.notes",
      h(
        "p.help",
        "Each lambda is scored on rows held out of its fit. The chosen one is then fitted to all rows.",
      ),
    ),
    h("div.fields.roomy", Object.entries(fieldsOf("PathSpec")).map(control)),
  );
}
