export const MOST_POINTS = 1000;

/**
 * A run's records in bounded memory. Each span of `stride` iterations keeps one record and one
 * rejected step, and the stride doubles whenever there are too many spans.
 */
export class History {
  #stride = 1;
  #spans = [];
  latest = null;
  /** The newest one known: cyclic and random selection compute it only now and then. */
  gradientNorm = null;

  get lastIteration() {
    return this.latest?.iteration ?? -1;
  }

  get records() {
    const kept = this.#spans.map((span) => span.record);
    return this.latest && kept.at(-1) !== this.latest ? [...kept, this.latest] : kept;
  }

  get rejected() {
    return this.#spans.map((span) => span.rejected).filter(Boolean);
  }

  add(record) {
    if (record.iteration <= this.lastIteration) return;
    this.latest = record;
    this.gradientNorm = record.gradient_norm ?? this.gradientNorm;
    this.#merge({ record, rejected: record.accepted === false ? record : null });
    while (this.#spans.length > MOST_POINTS) {
      this.#stride *= 2;
      this.#spans.splice(0).forEach((span) => this.#merge(span));
    }
  }

  #merge(span) {
    const last = this.#spans.at(-1);
    const place = ({ record }) => Math.floor(record.iteration / this.#stride);
    if (!last || place(last) !== place(span)) {
      this.#spans.push(span);
      return;
    }
    if (last.record.gradient_norm == null && span.record.gradient_norm != null) {
      last.record = span.record;
    }
    last.rejected ??= span.rejected;
  }
}
