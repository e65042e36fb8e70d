import { BASE } from "../api/http.js";
import { storedKey } from "../api/key.js";
import { fill, h } from "../lib/dom.js";
import { curlSnippet, pythonSnippet } from "../lib/snippets.js";
import { card } from "./blocks.js";
import { button, segmented } from "./buttons.js";

const WRITERS = { curl: curlSnippet, python: pythonSnippet };

/** Shows the request that `describe()` gives, {path, body, upload}, as code. */
export function requestPanel(describe) {
  const code = h("pre.code", { tabindex: 0, "aria-label": "The request as code" });
  let language = "curl";
  const copy = button("Copy", copyCode, "small");

  function update() {
    fill(code, WRITERS[language]({ ...describe(), base: BASE, needsKey: Boolean(storedKey()) }));
    fill(copy, "Copy");
  }

  async function copyCode() {
    getSelection().selectAllChildren(code);
    // The clipboard API exists only on HTTPS and localhost.
    if (navigator.clipboard) await navigator.clipboard.writeText(code.textContent);
    else document.execCommand("copy");
    fill(copy, "Copied");
  }

  const languages = segmented(
    "Language",
    { curl: "curl", python: "Python" },
    language,
    (chosen) => {
      language = chosen;
      update();
    },
  );
  update();
  return { element: card("As code", [languages, copy], code), update };
}
