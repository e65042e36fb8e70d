import { readEvents } from "./events.js";
import { History, MOST_POINTS } from "./history.js";
import { get } from "./http.js";
import { hasEnded, poll } from "./polling.js";

const STREAM_RETRY_MS = 15_000;

/** A job and its history, kept up to date. */
export class Run {
  job = null;
  history = new History();
  /** Whether the stream has failed, and polling stands in. */
  isPolling = false;
  #streamAfter = 0;

  constructor(id, signal) {
    this.path = `/v1/jobs/${encodeURIComponent(id)}`;
    this.signal = signal;
  }

  /** The job is read first, so that the history of an ended job is whole. */
  async catchUp() {
    const job = await get(this.path, {}, this.signal);
    const query = { after: this.history.lastIteration, points: MOST_POINTS };
    const { items } = await get(`${this.path}/progress`, query, this.signal);
    items.forEach((record) => this.history.add(record));
    this.job = job;
    return this;
  }

  /** Calls `onChange` at every piece of news, until the job ends. */
  follow(onChange) {
    const step = async () => {
      if (!hasEnded(this.job) && Date.now() >= this.#streamAfter) await this.#stream(onChange);
      if (!hasEnded(this.job)) await this.catchUp();
      onChange();
      return hasEnded(this.job);
    };
    return poll(step, this.signal);
  }

  async #stream(onChange) {
    const query = { after: this.history.lastIteration };
    try {
      for await (const events of readEvents(`${this.path}/events`, query, this.signal)) {
        for (const { event, data } of events) {
          if (event === "progress") this.history.add(data);
          else this.job = data;
        }
        this.isPolling = false;
        onChange();
        // A browser has six connections for all its tabs, so a hidden one gives its own back.
        if (document.hidden) return;
      }
    } catch {
      this.isPolling = true;
      this.#streamAfter = Date.now() + STREAM_RETRY_MS;
    }
  }
}
