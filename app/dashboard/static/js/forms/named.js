// Editors for the fields that give values by name: bounds and penalty factors.

import { button } from "../components/buttons.js";
import { icon } from "../components/icons.js";
import { fill, h, uniqueId } from "../lib/dom.js";
import { plain } from "../lib/format.js";
import { clearErrors } from "./errors.js";
import { textInput } from "./fields.js";
import { parseLiteral } from "./values.js";

const INFINITIES = [/^\s*-(inf|infinity|∞)\s*$/i, /^\s*\+?(inf|infinity|∞)\s*$/i];

/** `names()` gives the [name, hint] pairs to pick from. */
export function boundsEditor(draft, names) {
  const end = (text, at) => (text.trim() && !INFINITIES[at].test(text) ? parseLiteral(text) : null);
  return namedRows(draft, "problem.bounds", names, {
    heading: "Bounds",
    help: "Keep a value within limits, in the data's own units. An empty end is open, and equal ends fix the value.",
    adding: "Add a bound",
    cells: { Low: "none", High: "none" },
    read: (texts) => texts.map(end),
  });
}

export function factorsEditor(draft, names) {
  return namedRows(draft, "problem.penalty_factors", names, {
    heading: "Penalty factors",
    help: "Penalise a column more or less than the others, whose factor is 1. At 0 it is not penalised.",
    adding: "Add a factor",
    cells: { Factor: "such as 0" },
    read: ([text]) => parseLiteral(text),
  });
}

/** `cells` is {label: placeholder}, and `read` turns their texts into a row's value. */
function namedRows(draft, path, names, { heading, help, adding, cells, read }) {
  const choices = h("datalist", { id: uniqueId() });
  const list = h("div.stack.tight");
  const notes = h("div.notes", h("p.help", help));

  function store() {
    clearErrors(notes);
    const rows = [...list.children];
    const texts = rows.map((row) => [...row.querySelectorAll("input")].map(({ value }) => value));
    rows.forEach((row, at) => {
      const [name] = texts[at];
      const isReplaced = name && texts.slice(at + 1).some(([later]) => later === name);
      row.querySelector(".twice").hidden = !isReplaced;
      row.dataset.field = isReplaced ? "" : `${path}.${name}`;
    });
    const entries = texts
      .filter((row) => row.some(Boolean))
      .map(([name, ...values]) => [name, read(values)]);
    draft.set(path, entries.length ? Object.fromEntries(entries) : undefined);
  }

  function offer() {
    fill(
      choices,
      names().map(([value, label]) => h("option", { value, label })),
    );
  }

  function addRow([name, value] = ["", []]) {
    const cell = (label, text, attributes) =>
      h("label", h("span", label), textInput("input", text, store, attributes));
    const drop = () => {
      row.remove();
      store();
      add.focus();
    };
    const remove = button(icon("close"), drop, "icon-only");
    remove.ariaLabel = "Remove this row";
    const row = h(
      "div.named-row",
      { "data-field": `${path}.${name}`, style: `--cells: ${Object.keys(cells).length}` },
      cell("Applies to", name, { list: choices.id, placeholder: "Pick or type", onfocus: offer }),
      Object.entries(cells).map(([label, placeholder], at) =>
        cell(label, plain([value].flat()[at]), { placeholder }),
      ),
      remove,
      h("div.notes"),
      h("p.help.twice", { hidden: true }, "A later row has this name, and replaces this one."),
    );
    list.append(row);
    return row;
  }

  const add = button(
    [icon("plus"), adding],
    () => addRow().querySelector("input").focus(),
    "small",
  );
  Object.entries(draft.get(path) ?? {}).forEach(addRow);
  return h(
    "fieldset.field.whole",
    { "data-field": path },
    h("legend.label", heading),
    notes,
    list,
    choices,
    h("div.row", add),
  );
}
