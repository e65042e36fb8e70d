import { post } from "../api/http.js";
import { hasEnded } from "../api/polling.js";
import { Run } from "../api/run.js";
import { convergenceCharts } from "../charts/convergence.js";
import { pathCharts } from "../charts/path.js";
import {
  card,
  link,
  linkButton,
  page,
  pageHeader,
  statusBadge,
  timeAgo,
} from "../components/blocks.js";
import { button, deleteButton } from "../components/buttons.js";
import { requestPanel } from "../components/request-panel.js";
import { fill, h, refresh } from "../lib/dom.js";
import { nameOf, title } from "../lib/format.js";
import { href } from "../lib/location.js";
import { hasPath } from "../lib/penalties.js";
import { throttled } from "../lib/timing.js";
import { detailsCard } from "./job/details.js";
import { overview } from "./job/overview.js";
import { incumbentCard, resultCards } from "./job/result.js";

const FIGURES_MS = 150;
const CHARTS_MS = 600;

export async function jobView({ id, signal, fail }) {
  const run = await new Run(id, signal).catchUp();
  const [badge, meta, actions] = [h("span", { role: "status" }), h("span.meta"), h("div.row")];
  const [summary, result, details] = [
    h("section.card.stack", { "aria-label": "Overview" }),
    h("div.stack"),
    h("div"),
  ];
  const charts = convergenceCharts([run]);
  const { problem } = run.job.spec;
  const path = hasPath(problem) ? pathCharts(problem) : null;
  const convergence = card(path ? "Refit" : "Convergence", charts.tools, charts.element);
  let shownStatus = null;

  function showFigures() {
    const { job } = run;
    refresh(badge, statusBadge(job));
    refresh(meta, metaOf(run));
    refresh(actions, actionsOf(run));
    refresh(summary, overview(run));
    // A refit starts from the path's own answer, so it is news only while it falls short.
    const isSettled = path && job.outcome?.termination === "converged";
    convergence.hidden = isSettled || !run.ofOneSolve(run.history.records).length;
    if (job.status === shownStatus) return;
    shownStatus = job.status;
    fill(details, detailsCard(job));
    fill(result, job.status === "running" && incumbentCard(run));
    if (job.outcome) resultCards(run, result).then(update, fail);
  }

  function drawCharts() {
    charts.draw();
    if (!path) return;
    path.element.hidden = !run.choice;
    if (run.choice) path.draw({ path: run.lambdaPath, choice: run.choice });
  }

  const updates = [throttled(showFigures, FIGURES_MS), throttled(drawCharts, CHARTS_MS)];
  const update = () => updates.forEach((each) => each());
  run.follow(update).catch(fail);
  showFigures();
  drawCharts();
  const code = requestPanel(() => ({ path: "/v1/jobs", body: run.job.spec }));
  return page(
    pageHeader({
      heading: nameOf(run.job),
      back: ["Jobs", "#/jobs"],
      beside: badge,
      below: meta,
      actions,
    }),
    summary,
    path?.element,
    convergence,
    result,
    h("div.halves", details, code.element),
  );
}

function metaOf({ job, isPolling }) {
  return [
    h("span", title(job.spec.problem.type)),
    job.spec.dataset?.id && link("Dataset", `#/datasets/${job.spec.dataset.id}`),
    job.study && link("Study", `#/studies/${job.study}`),
    timeAgo(job.created_at),
    job.status === "running" && h("span", isPolling ? "Updating by polling" : "Streaming live"),
  ];
}

function actionsOf(run) {
  const { job, path } = run;
  const clone = linkButton("Clone", href("/jobs/new", { clone: job.id }));
  if (!hasEnded(job)) {
    const cancel = button("Cancel", () => post(`${path}/cancel`), "danger");
    return [clone, job.cancel_requested ? h("span.muted", "Cancelling…") : cancel];
  }
  return [
    job.outcome && job.spec.dataset && linkButton("Predict", `#/jobs/${job.id}/predict`),
    job.outcome && linkButton("Continue from here", href("/jobs/new", { continue: job.id })),
    clone,
    !job.study &&
      deleteButton({
        path,
        question: "Delete this job?",
        consequence: "Its result and history go with it.",
        afterwards: "/jobs",
      }),
  ];
}
