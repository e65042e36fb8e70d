import { remove } from "../api/http.js";
import { h, uniqueId } from "../lib/dom.js";
import { go } from "../lib/location.js";

const TOAST_MS = 8000;

/** A button that ignores clicks while `action` runs, and shows what it throws. */
export function button(label, action, style = "plain") {
  const onclick = async () => {
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    try {
      await action();
    } catch (error) {
      toast(error.message);
    }
    element.ariaBusy = null;
  };
  const element = h(`button.button.${style}`, { type: "button", onclick }, label);
  return element;
}

/** Asks first, deletes the resource at `path`, then opens the view `afterwards`. */
export function deleteButton({ path, question, consequence, afterwards }) {
  const action = async () => {
    if (!(await confirmed(question, consequence))) return;
    await remove(path);
    go(afterwards);
  };
  return button("Delete", action, "danger");
}

/** Radio buttons drawn as one switch. `options` is {value: label}. */
export function segmented(label, options, chosen, onChoose) {
  const name = uniqueId();
  const option = ([value, text]) =>
    h(
      "label",
      h("input", {
        type: "radio",
        name,
        checked: value === chosen,
        onchange: () => onChoose(value),
      }),
      text,
    );
  return h(
    "div.segmented",
    { role: "radiogroup", "aria-label": label },
    Object.entries(options).map(option),
  );
}

function toast(text) {
  const element = h("div.toast", text);
  document.querySelector("#toasts").append(element);
  setTimeout(() => element.remove(), TOAST_MS);
}

function confirmed(question, consequence) {
  return new Promise((resolve) => {
    const answer = (text, style, value) =>
      h(`button.button.${style}`, { onclick: () => dialog.close(value) }, text);
    const onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    };
    const dialog = h(
      "dialog.card.stack",
      { onclose, "aria-label": question },
      h("h2", question),
      h("p.muted", consequence),
      h("div.row.end", answer("Keep", "plain", ""), answer("Delete", "danger", "yes")),
    );
    document.body.append(dialog);
    dialog.showModal();
  });
}
