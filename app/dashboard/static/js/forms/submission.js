import { post } from "../api/http.js";
import { card, notice } from "../components/blocks.js";
import { button } from "../components/buttons.js";
import { requestPanel } from "../components/request-panel.js";
import { fill, h } from "../lib/dom.js";
import { go } from "../lib/location.js";
import { throttled } from "../lib/timing.js";
import { clearErrors, showErrors } from "./errors.js";

/**
 * A page that creates a job or a study: the cards, and beside them the button and the request as code.
 * `intro` stands above the button. `describe()` gives {path, body, upload}. `check`, if given, validates a body without running it.
 */
export function submissionForm({ cards, drafts, intro, label, describe, check }) {
  const outcome = h("div.stack.tight", { role: "status" });
  const code = requestPanel(describe);
  // Sending the same request again after a lost answer must not start it twice.
  let idempotencyKey = randomKey();

  const attempt = (action) => async () => {
    clearErrors(form);
    fill(outcome);
    try {
      await action(describe());
    } catch (error) {
      showErrors(form, outcome, error);
    }
  };
  const send = attempt(async ({ path, body }) => {
    const { id } = await post(path, body, { headers: { "Idempotency-Key": idempotencyKey } });
    go(`${path.replace("/v1", "")}/${id}`);
  });
  const tryOut = attempt(async ({ body }) => {
    await check(body);
    fill(outcome, notice("good", "The request is valid."));
  });

  const submit = button(label, send, "primary");
  submit.type = "submit";
  const actions = h("div.row.spread", submit, check && button("Check", tryOut));
  const form = h(
    "form.editor",
    { novalidate: true, onsubmit: (event) => event.preventDefault() },
    h("div.stack", cards),
    h("aside.stack", card("Run", null, intro, actions, outcome), code.element),
  );
  form.addEventListener("input", ({ target }) =>
    clearErrors(target.closest("[data-field]") ?? outcome),
  );
  const showCode = throttled(code.update, 50);
  const onChange = () => {
    idempotencyKey = randomKey();
    fill(outcome);
    showCode();
  };
  drafts.forEach((draft) => draft.addEventListener("change", onChange));
  return form;
}

function randomKey() {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}
