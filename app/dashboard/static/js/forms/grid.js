import { choicesOf, fieldsOf, helpFor, problemModels } from "../api/schema.js";
import { button } from "../components/buttons.js";
import { icon } from "../components/icons.js";
import { fill, h } from "../lib/dom.js";
import { gridValue } from "../lib/format.js";
import { labelled, select, textInput } from "./fields.js";
import { parseList } from "./values.js";

/** Rows of a field and its values, which edit the `grid` of a study's draft. */
export function gridEditor(draft) {
  const schemas = variableFields();
  const list = h("div.stack");
  let rows = [];

  function store() {
    const named = rows.filter((row) => row.name);
    draft.set("grid", Object.fromEntries(named.map((row) => [row.name, parseList(row.text)])));
  }

  function edit(change) {
    change();
    store();
    fill(list, rows.map(rowOf));
  }

  function rowOf(row, at) {
    const onChange = (name) => {
      edit(() =>
        Object.assign(row, { name, text: choicesOf(schemas[name] ?? {})?.join(", ") ?? "" }),
      );
      list.children[at].querySelector("select").focus();
    };
    const onText = (text) => {
      row.text = text;
      store();
    };
    const remove = button(icon("close"), () => edit(() => rows.splice(at, 1)), "icon-only");
    remove.ariaLabel = `Remove ${row.name ?? "this field"}`;
    const values = textInput("input.mono", row.text, onText, {
      placeholder: "Values, with commas between",
    });
    return h(
      "div.grid-row",
      labelled("", select(Object.keys(schemas), { value: row.name, onChange }), { label: "Field" }),
      labelled(`grid.${row.name}`, values, {
        label: "Values",
        help: helpFor(schemas[row.name] ?? {}),
      }),
      remove,
    );
  }

  function load(grid = {}) {
    const row = ([name, values]) => ({ name, text: values.map(gridValue).join(", ") });
    edit(() => (rows = Object.entries(grid).map(row)));
  }

  const add = button([icon("plus"), "Vary a field"], () => {
    edit(() => rows.push({ text: "" }));
    list.lastChild.querySelector("select").focus();
  });
  load(draft.get("grid"));
  return {
    element: h("div.stack", { "data-field": "grid" }, list, h("div.notes"), h("div.row", add)),
    load,
  };
}

function variableFields() {
  const models = problemModels();
  const problem = Object.assign(
    {},
    ...Object.values(models)
      .map((model) => model.properties)
      .reverse(),
  );
  const sections = {
    solver: fieldsOf("SolverSpec"),
    problem: { ...problem, type: { enum: Object.keys(models) } },
    dataset: fieldsOf("DatasetSpec"),
    "dataset.generate": fieldsOf("Generate"),
    stop: fieldsOf("StopSpec"),
  };
  const entries = Object.entries(sections).flatMap(([section, fields]) =>
    Object.entries(fields).map(([name, schema]) => [`${section}.${name}`, schema]),
  );
  return { ...Object.fromEntries(entries), seed: fieldsOf("JobSpec").seed };
}
