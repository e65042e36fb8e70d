import { hasEnded, poll } from "../api/polling.js";
import { Run } from "../api/run.js";
import { legend, swatch } from "../charts/chart.js";
import { convergenceCharts } from "../charts/convergence.js";
import {
  card,
  emptyState,
  link,
  linkButton,
  page,
  pageHeader,
  statusBadge,
} from "../components/blocks.js";
import { liveTable, numeric, table } from "../components/table.js";
import { h } from "../lib/dom.js";
import { NOTHING, count, duration, nameOf, norm, number, plain, shorten } from "../lib/format.js";
import { href } from "../lib/location.js";
import { leaves, same, without } from "../lib/objects.js";
import { hasPath, normName } from "../lib/penalties.js";

export async function compareView({ query, signal, fail }) {
  const ids = [...new Set(query.ids?.split(",").filter(Boolean))];
  if (!ids.length) {
    return emptyState(
      h("h1", "Nothing to compare"),
      "Tick some jobs in the list.",
      linkButton("Go to jobs", "#/jobs"),
    );
  }
  const runs = await Promise.all(ids.map((id) => new Run(id, signal).catchUp()));
  const charts = convergenceCharts(runs);
  const problems = runs.map((run) => run.job.spec.problem);
  const anyPath = problems.some(hasPath);
  const lambda = ({ job }) =>
    hasPath(job.spec.problem)
      ? [number(job.outcome?.lambda, 4), h("span.muted", " (auto)")]
      : number(job.spec.problem.lambda, 4);
  const named = (run) =>
    h("span.keyed", swatch(runs.indexOf(run)), link(nameOf(run.job), `#/jobs/${run.job.id}`));
  const outcomes = liveTable("Outcomes", [
    { title: "Job", style: "name", cell: named },
    { title: "Status", cell: ({ job }) => statusBadge(job) },
    ...(anyPath ? [numeric("Lambda", lambda)] : []),
    numeric("Objective", ({ job }) => number((job.outcome ?? job.latest)?.objective, 10)),
    numeric(normName(...problems), ({ job, history }) =>
      norm(job.outcome?.gradient_norm ?? history.gradientNorm),
    ),
    numeric("Iterations", ({ job }) => count(job.latest?.iteration)),
    numeric("Time", ({ job }) => duration(job.outcome?.solve_seconds ?? job.latest?.seconds)),
  ]);

  // Polling, because a browser allows only six streams at once.
  async function update() {
    await Promise.all(runs.filter((run) => !hasEnded(run.job)).map((run) => run.catchUp()));
    outcomes.show(runs);
    charts.draw();
    return runs.every((run) => hasEnded(run.job));
  }

  poll(update, signal).catch(fail);
  return page(
    pageHeader({ heading: "Compare", back: ["Jobs", href("/jobs", { picked: ids.join() })] }),
    card(
      "Convergence",
      charts.tools,
      legend(runs.map((run) => nameOf(run.job))),
      charts.element,
      anyPath && h("p.help", "Of a job that chose its lambda, only the final fit is drawn."),
    ),
    card("Outcomes", null, outcomes.element),
    card("Differences", null, differences(runs, named)),
  );
}

function differences(runs, named) {
  const specs = runs.map(({ job }) => new Map(leaves(without(job.spec, "name"))));
  const fields = [...new Set(specs.flatMap((spec) => [...spec.keys()]))];
  const differing = fields.filter((name) =>
    specs.some((spec) => !same(spec.get(name), specs[0].get(name))),
  );
  if (!differing.length) return h("p.muted", "These jobs have the same spec.");
  const column = (run, at) => ({
    title: named(run),
    style: "name",
    cell: (name) => shorten(plain(specs[at].get(name)), 120) || NOTHING,
  });
  return table(
    "Differences",
    [{ title: "Field", cell: (name) => h("code", name) }, ...runs.map(column)],
    differing,
  );
}
