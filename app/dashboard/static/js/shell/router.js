import { keyEvents } from "../api/key.js";
import { poll } from "../api/polling.js";
import { emptyState, linkButton } from "../components/blocks.js";
import { fill, h } from "../lib/dom.js";
import { currentLocation } from "../lib/location.js";
import { signInView } from "./sign-in.js";

const HOME = "/jobs";
const main = document.querySelector("main");
let leaving = new AbortController();

/**
 * A view is an async function of {id, query, signal, fail} that returns the page. `signal` aborts
 * when the user leaves, and `fail` takes an error that ends the view's background work.
 */
export function startRouter(routes) {
  const navigate = () => {
    const { path, query } = currentLocation();
    const [, section, id, ...rest] = (path || HOME).split("/");
    const view = routes[path || HOME] ?? routes[["", section, ":id", ...rest].join("/")];
    markSection(section);
    open(view ?? notFound, { id, query });
  };
  addEventListener("hashchange", navigate);
  keyEvents.addEventListener("change", navigate);
  keyEvents.addEventListener("refused", () => open(signInView));
  navigate();
}

function open(view, context) {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const show = (page) => signal.aborted || display(page);
  const fail = (error) => show(failure("This page cannot be shown", error.message));
  fill(main, h("div.loading", { role: "status" }, "Loading…"));
  const render = async () => {
    show(await view({ ...context, signal, fail }));
    return true;
  };
  poll(render, signal).catch(fail);
}

function display(page) {
  fill(main, page);
  document.title = `${main.querySelector("h1").textContent} · IBCN`;
  scrollTo(0, 0);
  (main.querySelector("[autofocus]") ?? main).focus({ preventScroll: true });
}

function markSection(section) {
  for (const link of document.querySelectorAll(".topbar nav a")) {
    link.ariaCurrent = link.hash === `#/${section}` ? "page" : null;
  }
}

function failure(heading, text) {
  return emptyState(h("h1", heading), text, linkButton("Go to jobs", `#${HOME}`));
}

function notFound() {
  return failure("No such page", "The address matches no view of the dashboard.");
}
