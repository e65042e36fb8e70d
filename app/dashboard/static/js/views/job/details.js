import { card, facts, link, linkButton } from "../../components/blocks.js";
import { h } from "../../lib/dom.js";
import { counted, describeSetting, plain, shorten, title } from "../../lib/format.js";
import { href } from "../../lib/location.js";
import { leaves, without } from "../../lib/objects.js";
import { idleFields } from "../../lib/penalties.js";

const SECTIONS = ["problem", "dataset", "solver", "stop"];
const listed = (describe) => (values) => Object.entries(values).map(describe).join("; ");
const IN_WORDS = {
  path: describeSetting,
  penalty_factors: listed(([name, factor]) => `${name} × ${plain(factor)}`),
  bounds: listed(([name, [low, high]]) => {
    if (low != null && low === high) return `${name} = ${plain(low)}`;
    return [low, name, high].map(plain).filter(Boolean).join(" ≤ ");
  }),
};

export function detailsCard(job) {
  const { webhook } = job;
  const { problem } = job.spec;
  const idle = idleFields([problem.penalty], [problem.lambda]);
  const spec = { ...job.spec, problem: without(problem, ...idle) };
  const moment = (value) => value && new Date(value).toLocaleString();
  const pairs = (values) =>
    (values.generate ? leaves(values) : Object.entries(values)).map(([name, value]) => [
      title(name),
      shorten((IN_WORDS[name] ?? plain)(value), 300),
    ]);
  const section = (heading, entries) => h("div.stack.tight", h("h3", heading), facts(entries));
  return card(
    "Details",
    linkButton("Vary in a study", href("/studies/new", { clone: job.id })),
    SECTIONS.filter((name) => spec[name]).map((name) => section(title(name), pairs(spec[name]))),
    section("Run", [
      ["ID", job.id],
      ...pairs(without(spec, "name", "start", ...SECTIONS)),
      [
        "Started from",
        spec.start &&
          (spec.start.job ? link(spec.start.job, `#/jobs/${spec.start.job}`) : "a given point"),
      ],
      ["Attempts", job.attempts],
      ["Webhook call", webhook && `${webhook.status}, ${counted(webhook.attempts, "attempt")}`],
      ["Created", moment(job.created_at)],
      ["Started", moment(job.started_at)],
      ["Finished", moment(job.finished_at)],
    ]),
  );
}
