import { sleep, visible } from "../lib/timing.js";

export const hasEnded = (jobOrStudy) => !["queued", "running"].includes(jobOrStudy.status);

/** Run `step` until it returns true or `signal` aborts. Outages are waited out. */
export async function poll(step, signal, milliseconds = 1000) {
  while (!signal?.aborted) {
    try {
      if (await step()) return;
    } catch (error) {
      if (!error.isTransient && !signal?.aborted) throw error;
    }
    await sleep(milliseconds);
    await visible();
  }
}
