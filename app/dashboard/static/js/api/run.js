import { hasPath } from "../lib/penalties.js";
import { readEvents } from "./events.js";
import { History, MOST_POINTS } from "./history.js";
import { get } from "./http.js";
import { hasEnded, poll } from "./polling.js";

const STREAM_RETRY_MS = 15_000;

/** A job and its history, kept up to date. */
export class Run {
  job = null;
  history = new History();
  /** Set by whoever fetches it. */
  result = null;
  #growingPath = null;
  /** Whether the stream has failed, and polling stands in. */
  isPolling = false;
  #streamAfter = 0;

  constructor(id, signal) {
    this.path = `/v1/jobs/${encodeURIComponent(id)}`;
    this.signal = signal;
  }

  /** With lambda "auto", the path so far. An ended job has it only in its result. */
  get lambdaPath() {
    return this.result?.path ?? this.#growingPath;
  }

  /** The point of the path that was chosen, or that would be if the path ended here. */
  get choice() {
    const path = this.lambdaPath;
    if (!path?.lambda.length) return null;
    const rule = this.job.spec.problem.path?.choose ?? "best";
    const lambda = this.job.outcome?.lambda ?? path[rule] ?? path.lambda.at(-1);
    const at = path.lambda.indexOf(lambda);
    return { lambda, score: path.score[at], error: path.score_error[at], kept: path.nonzeros[at] };
  }

  /** Those of the records that minimise one function: after a path, the refit's. */
  ofOneSolve(records) {
    if (!hasPath(this.job.spec.problem)) return records;
    const { stage, done } = this.job.path_progress ?? {};
    return stage === "refit" ? records.filter((record) => record.iteration >= done) : [];
  }

  /** The job is read first, so that the history of an ended job is whole. */
  async catchUp() {
    const job = await get(this.path, {}, this.signal);
    const query = { after: this.history.lastIteration, points: MOST_POINTS };
    const { items } = await get(`${this.path}/progress`, query, this.signal);
    items.forEach((record) => this.history.add(record));
    this.#adopt(job);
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

  #adopt(job) {
    this.job = job;
    this.#growingPath = job.path ?? this.#growingPath;
  }

  async #stream(onChange) {
    const query = { after: this.history.lastIteration };
    try {
      for await (const events of readEvents(`${this.path}/events`, query, this.signal)) {
        for (const { event, data } of events) {
          if (event === "progress") this.history.add(data);
          else this.#adopt(event === "path" ? { ...this.job, ...data } : data);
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
