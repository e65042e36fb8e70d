import { get } from "../api/http.js";
import { poll } from "../api/polling.js";
import { refresh } from "../lib/dom.js";
import { counted } from "../lib/format.js";

const INTERVAL_MS = 2000;
const PATIENCE_MS = 15_000;

/** Keep the banner and the worker count true to /readyz. */
export function watchHealth() {
  const show = (workers, trouble) => {
    refresh(document.querySelector("#workers"), workers);
    refresh(document.querySelector("#banner"), trouble);
  };
  const check = () =>
    get("/readyz", {}, AbortSignal.timeout(PATIENCE_MS)).then(
      ({ workers, slots }) => show(`${counted(workers, "worker")}, ${counted(slots, "slot")}`),
      (error) => show(null, explain(error)),
    );
  poll(check, null, INTERVAL_MS);
}

function explain(error) {
  if (error.faults[0]?.field === "workers") return error.faults[0].message;
  if (error.status === 503) return error.message;
  return "The server is away. This page will carry on when it is back.";
}
