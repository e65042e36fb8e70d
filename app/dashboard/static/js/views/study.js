import { get, post } from "../api/http.js";
import { hasEnded, poll } from "../api/polling.js";
import { studyCurves } from "../charts/study-curves.js";
import { validationCharts } from "../charts/validation.js";
import {
  card,
  link,
  linkButton,
  meter,
  notice,
  page,
  pageHeader,
  statusBadge,
  timeAgo,
} from "../components/blocks.js";
import { button, deleteButton } from "../components/buttons.js";
import { numeric, pagedTable } from "../components/table.js";
import { h, refresh } from "../lib/dom.js";
import {
  count,
  counted,
  describeSetting,
  duration,
  gridValue,
  nameOf,
  norm,
  number,
  shorten,
  title,
} from "../lib/format.js";
import { href } from "../lib/location.js";
import { same } from "../lib/objects.js";
import { studyNormName } from "../lib/penalties.js";
import { designOf } from "./studies.js";

const CURVES_MS = 1500;
const MOST_COMPARED = 30;
const PATH_FEATURES = 10;

export async function studyView({ id, signal, fail }) {
  const path = `/v1/studies/${id}`;
  let study = await get(path, {}, signal);
  const [badge, actions] = [h("span", { role: "status" }), h("div.row")];
  const progress = h("section.card.stack", { "aria-label": "Progress" });
  const summary = pagedTable(
    "Summary",
    summaryColumns(study, (row) => same(row.settings, study.best?.settings)),
  );
  const curves = studyCurves(study, () =>
    drawCharts().catch((error) => error.isTransient || fail(error)),
  );
  const validation =
    study.folds && Object.keys(study.grid).length > 0 ? validationCharts(study) : null;

  function showStudy() {
    refresh(badge, statusBadge(study));
    refresh(actions, actionsOf(study, path));
    refresh(progress, progressOf(study));
    summary.show(study.summary);
  }

  async function followStudy() {
    if (!hasEnded(study)) study = await get(path, { wait: 1 }, signal);
    showStudy();
    return hasEnded(study);
  }

  async function drawCharts() {
    const wasOver = hasEnded(study);
    const fresh = await get(`${path}/curves`, { axis: curves.axis() }, signal);
    if (fresh.axis === curves.axis()) curves.show(fresh);
    validation?.show(study, await get(`${path}/paths`, { features: PATH_FEATURES }, signal));
    return wasOver;
  }

  showStudy();
  poll(followStudy, signal, 200).catch(fail);
  poll(drawCharts, signal, CURVES_MS).catch(fail);
  const below = [
    designOf(study).map((text) => h("span", text)),
    link("Its jobs", href("/jobs", { study: id })),
    timeAgo(study.created_at),
  ];
  return page(
    pageHeader({
      heading: nameOf(study),
      back: ["Studies", "#/studies"],
      beside: badge,
      below,
      actions,
    }),
    progress,
    validation?.element,
    curves.element,
    card("Summary", h("span.help", "Means over the runs that succeeded"), summary.element),
  );
}

function actionsOf(study, path) {
  const deletion = {
    path,
    question: "Delete this study?",
    consequence: "All its jobs go with it.",
    afterwards: "/studies",
  };
  return [
    linkButton("Clone", href("/studies/new", { like: study.id })),
    hasEnded(study)
      ? deleteButton(deletion)
      : button("Cancel", () => post(`${path}/cancel`), "danger"),
  ];
}

function progressOf({ id, progress, best, metric }) {
  const others = (status) =>
    progress[status] > 0 &&
    link(`${count(progress[status])} ${status}`, href("/jobs", { study: id, status }));
  const text = `${count(progress.finished)} of ${counted(progress.total, "job")} finished`;
  return [
    h("div.row", h("strong", text), ["failed", "cancelled"].map(others)),
    meter("Jobs finished", progress.finished / progress.total),
    best &&
      notice("good", `Best: ${describeSetting(best.settings) || "the only setting"}.`, [
        `${title(metric)} ${number(best.score, 4)} on the held-out rows. `,
        best.job && link("Open the refit on all rows", `#/jobs/${best.job}`),
      ]),
  ];
}

function summaryColumns(study, isBest) {
  const { id, grid, folds, metric } = study;
  const setting = (name) => ({
    title: title(name),
    cell: (row) => shorten(gridValue(row.settings[name]), 40),
  });
  const score = (row) => [
    isBest(row) && h("span.badge.good", "Best"),
    ` ${number(row.score, 4)}`,
    row.score_std != null && h("span.muted", ` ± ${number(row.score_std, 2)}`),
  ];
  const runs = ({ jobs }) => link(counted(jobs.length, "run"), runsHref(id, jobs));
  return [
    ...Object.keys(grid).map(setting),
    ...(folds ? [numeric(title(metric), score)] : []),
    numeric("Converged", (row) => `${count(row.converged)} of ${count(row.jobs.length)}`),
    numeric("Objective", (row) => number(row.objective, 8)),
    numeric(studyNormName(study), (row) => norm(row.gradient_norm)),
    numeric("Iterations", (row) => count(row.iterations)),
    numeric("Time", (row) => duration(row.solve_seconds)),
    numeric("Jobs", runs),
  ];
}

function runsHref(study, jobs) {
  if (jobs.length === 1) return `#/jobs/${jobs[0]}`;
  return jobs.length > MOST_COMPARED
    ? href("/jobs", { study })
    : href("/jobs/compare", { ids: jobs.join() });
}
