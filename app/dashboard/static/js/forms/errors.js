import { notice } from "../components/blocks.js";
import { fill, h } from "../lib/dom.js";

const CONTEXT = 30;

/** Puts each fault of an ApiError beside its field within `root`, and any others in `summary`. */
export function showErrors(root, summary, error) {
  const placed = error.faults.map((fault) => place(root, fault, error.position));
  const homeless = error.faults.filter((_, at) => !placed[at]);
  const texts = homeless.map(({ field, message }) => `${field}: ${message}`);
  if (!placed.length) texts.push(error.message);
  fill(
    summary,
    texts.map((text) => notice("bad", text)),
  );
  const first = placed.find(Boolean);
  first?.scrollIntoView({ block: "center" });
  (first?.querySelector("[aria-invalid]") ?? first?.querySelector("input"))?.focus();
}

export function clearErrors(root) {
  root.querySelectorAll(".error").forEach((message) => message.remove());
  root.querySelectorAll("[aria-invalid]").forEach((control) => (control.ariaInvalid = null));
}

function place(root, { field, message }, position) {
  const home = closestField(root, field.replace(/^spec\./, ""));
  if (!home) return null;
  const control = home.querySelector(":scope > :is(input, select, textarea)");
  const text = h("div.error", { role: "alert" }, message);
  home.querySelector(":scope > .notes").prepend(text);
  for (let fold = home.closest("details"); fold; fold = fold.parentElement.closest("details")) {
    fold.open = true;
  }
  if (control) control.ariaInvalid = "true";
  if (position != null && control?.matches(".formula")) text.append(pointAt(control, position));
  return home;
}

/** The field of that name, or else the section around it. */
function closestField(root, name) {
  const dotted = (text) => `${text.replaceAll("[", ".")}.`;
  const homes = [...root.querySelectorAll("[data-field]")].filter(
    (home) => !home.closest("[hidden]") && dotted(name).startsWith(dotted(home.dataset.field)),
  );
  return homes.sort((a, b) => b.dataset.field.length - a.dataset.field.length)[0];
}

/** The server counts code points, and a text box counts UTF-16 units. */
function pointAt(control, position) {
  const characters = [...control.value];
  const part = (from, to) => characters.slice(Math.max(from, 0), to).join("");
  control.setSelectionRange(part(0, position).length, part(0, position + 1).length);
  const culprit = h("mark", characters[position] ?? " ");
  return h(
    "code.pointer",
    part(position - CONTEXT, position),
    culprit,
    part(position + 1, position + CONTEXT),
  );
}
