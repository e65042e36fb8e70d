import { keyEvents, storedKey, storeKey } from "../api/key.js";
import { notice } from "../components/blocks.js";
import { icon } from "../components/icons.js";
import { fill, h } from "../lib/dom.js";

export function signInView() {
  const key = h("input", {
    type: "password",
    required: true,
    autofocus: true,
    autocomplete: "current-password",
    pattern: "[ -~]+",
  });
  const lasting = h("input", { type: "checkbox" });
  const onsubmit = (event) => {
    event.preventDefault();
    storeKey(key.value.trim(), lasting.checked);
  };
  return h(
    "form.card.stack.sign-in",
    { onsubmit },
    h("h1", "Enter your API key"),
    h("p.muted", "This service needs a key. You will see the jobs and datasets of its owner."),
    storedKey() && notice("bad", "That key was not accepted."),
    h("label.field", h("span.label", "API key"), key),
    h("label.check", lasting, "Remember it in this browser"),
    h("button.button.primary", "Continue"),
  );
}

export function setUpSignOut() {
  const button = document.querySelector("#sign-out");
  const update = () => (button.hidden = !storedKey());
  fill(button, icon("leave"));
  button.onclick = () => storeKey(null);
  keyEvents.addEventListener("change", update);
  update();
}
