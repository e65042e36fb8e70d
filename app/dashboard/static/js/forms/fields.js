import { choicesOf, helpFor, variants } from "../api/schema.js";
import { h, uniqueId } from "../lib/dom.js";
import { plain, title } from "../lib/format.js";
import { same } from "../lib/objects.js";
import { formatValue, parseValue } from "./values.js";

/**
 * The control for one field of a draft, chosen by its schema. `look` may give a `label`, the
 * `fallback` that applies when it is left empty, `choices` or `suggestions`, and `describe` for the
 * text of a choice.
 */
export function field(draft, path, schema, look = {}) {
  const choices = look.choices ?? choicesOf(schema);
  const bound = {
    value: draft.get(path),
    fallback: schema.default ?? look.fallback,
    onChange: (value) => draft.set(path, value),
    describe: look.describe,
  };
  const control = choices ? select(choices, bound) : textBox(schema, bound);
  const element = labelled(path, control, { label: look.label, help: helpFor(schema) });
  if (!choices && look.suggestions) element.append(suggest(control, look.suggestions));
  return element;
}

/** A grid of controls for `schemas`, {name: schema}, whose names follow `prefix` in the draft. */
export function fieldGrid(draft, prefix, schemas, fallbacks = {}) {
  const control = ([name, schema]) =>
    field(draft, prefix + name, schema, { fallback: fallbacks[name] });
  return h("div.fields", Object.entries(schemas).map(control));
}

/** `data-field` is how the server's errors find their place. */
export function labelled(path, control, { label = title(path), help } = {}) {
  const helpId = uniqueId();
  control.id = uniqueId();
  control.setAttribute("aria-describedby", helpId);
  return h(
    "div.field",
    { "data-field": path },
    h("label.label", { for: control.id }, label),
    control,
    h("div.notes", { id: helpId }, help && h("p.help", help)),
  );
}

/** Any number of `choices`. With none ticked the field is left out. */
export function checklist(draft, path, schema, choices) {
  const chosen = [draft.get(path) ?? []].flat();
  const all = [...new Set([...choices, ...chosen])];
  const onchange = () => {
    const ticked = all.filter((_, at) => boxes[at].checked);
    draft.set(path, ticked.length ? ticked : undefined);
  };
  const boxes = all.map((choice) =>
    h("input", { type: "checkbox", checked: chosen.includes(choice), onchange }),
  );
  return h(
    "fieldset.field.whole",
    { "data-field": path },
    h("legend.label", title(path)),
    h(
      "div.chips",
      all.map((choice, at) => h("label.chip", boxes[at], plain(choice))),
    ),
    h("div.notes", { id: uniqueId() }, h("p.help", helpFor(schema))),
  );
}

/** `describe` gives a choice's text. The first entry stands for leaving the field out. */
export function select(choices, { value, fallback, onChange, describe = plain }) {
  const isListed = value === undefined || choices.some((choice) => same(choice, value));
  const values = [undefined, ...choices, ...(isListed ? [] : [value])];
  const unset = fallback === undefined ? "(not set)" : `${describe(fallback)} (default)`;
  const option = (choice) =>
    h(
      "option",
      { value: plain(choice), selected: same(choice, value) },
      choice === undefined ? unset : describe(choice),
    );
  const onchange = ({ target }) => onChange(values[target.selectedIndex]);
  return h("select", { onchange }, values.map(option));
}

export function textInput(tag, text, onText, attributes) {
  const oninput = () => onText(input.value);
  const input = h(tag, {
    oninput,
    spellcheck: "false",
    autocapitalize: "off",
    autocomplete: "off",
    ...attributes,
  });
  input.value = text;
  return input;
}

function textBox(schema, { value, fallback, onChange }) {
  const isDocument = variants(schema).every((variant) => variant.type === "object");
  const placeholder = same(fallback, []) ? "With commas between" : formatValue(fallback);
  const onText = (text) => onChange(parseValue(text, schema));
  return textInput(isDocument ? "textarea.mono" : "input", formatValue(value), onText, {
    placeholder,
  });
}

function suggest(input, suggestions) {
  const list = h(
    "datalist",
    { id: uniqueId() },
    suggestions.map((value) => h("option", { value })),
  );
  input.setAttribute("list", list.id);
  return list;
}
