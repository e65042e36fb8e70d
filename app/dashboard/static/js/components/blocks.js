// The small pieces that pages are laid out with.

import { h } from "../lib/dom.js";
import { ago, title } from "../lib/format.js";

export function page(...content) {
  return h("div.page", ...content);
}

/** `back` is the [text, href] of the page above this one. */
export function pageHeader({ heading, back, beside, below, actions }) {
  return h(
    "header.page-header",
    h(
      "div.page-title",
      back && h("a.back", { href: back[1] }, back[0]),
      h("div.row", h("h1", heading), beside),
      below && h("div.meta", below),
    ),
    actions && h("div.row", actions),
  );
}

export function card(heading, tools, ...content) {
  return h(
    "section.card.stack",
    { "aria-label": heading },
    h("header.card-header", h("h2", heading), tools && h("div.row", tools)),
    content,
  );
}

export function folded(heading, ...content) {
  return h("details.folded", h("summary", heading), h("div.stack", content));
}

/** `tone` is good, warn, bad or info. */
export function notice(tone, heading, text) {
  return h(`div.notice.${tone}`, h(text ? "strong" : "span", heading), text && h("span", text));
}

export const warnings = (texts) => texts.map((text) => notice("warn", text));

export function emptyState(heading, text, ...actions) {
  return h("div.empty", heading, h("p.muted", text), h("div.row", actions));
}

export const link = (text, href) => h("a", { href }, text);

export const linkButton = (text, href) => h("a.button", { href }, text);

export const primaryLink = (text, href) => h("a.button.primary", { href }, text);

/** Tiles from {label: value}. */
export function figures(values) {
  const tile = ([label, value]) => h("div.figure", h("dt", label), h("dd", value));
  return h("dl.figures", Object.entries(values).map(tile));
}

/** A list from [label, value] pairs, without those that have no value. */
export function facts(pairs) {
  const known = pairs.filter(([, value]) => value != null && value !== false);
  return h(
    "dl.facts",
    known.map(([label, value]) => h("div", h("dt", label), h("dd", value))),
  );
}

export function meter(label, fraction) {
  return h("progress", { value: fraction, max: 1, "aria-label": label });
}

export function timeAgo(moment) {
  return h("time", { datetime: moment, title: new Date(moment).toLocaleString() }, ago(moment));
}

const TONES = {
  running: "info",
  succeeded: "good",
  converged: "good",
  failed: "bad",
  queued: "idle",
  cancelled: "idle",
};

/** A job that has succeeded is named by how it ended, since that may be short of converging. */
export function stateOf({ status, outcome }) {
  const state = status === "succeeded" && outcome ? outcome.termination : status;
  return { label: title(state), tone: TONES[state] ?? "warn" };
}

export function statusBadge(jobOrStudy) {
  const { label, tone } = stateOf(jobOrStudy);
  return h(`span.badge.${tone}`, label);
}
