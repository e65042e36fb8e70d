import { post } from "../api/http.js";
import { choicesOf, loadSchema, problemModels, queryFields } from "../api/schema.js";
import { sparkline } from "../charts/sparkline.js";
import {
  emptyState,
  link,
  linkButton,
  page,
  pageHeader,
  primaryLink,
  statusBadge,
  timeAgo,
} from "../components/blocks.js";
import { button } from "../components/buttons.js";
import { icon } from "../components/icons.js";
import { listing } from "../components/listing.js";
import { numeric } from "../components/table.js";
import { textInput } from "../forms/fields.js";
import { fill, h } from "../lib/dom.js";
import { count, duration, nameOf, norm, number, title } from "../lib/format.js";
import { go, remember } from "../lib/location.js";
import { only } from "../lib/objects.js";
import { hasPath } from "../lib/penalties.js";
import { throttled } from "../lib/timing.js";

const FILTERS = ["name", "status", "problem", "dataset", "study"];
// A block smaller than the problem gives a curve with enough iterations to watch.
const EXAMPLE = {
  name: "Example: sparse recovery",
  problem: { type: "sparse_least_squares" },
  dataset: { generate: { kind: "sparse_recovery", rows: 2000, columns: 1000 } },
  solver: { block_size: 100 },
};

export async function jobsView(context) {
  const filters = only(context.query, (name) => FILTERS.includes(name));
  const picks = selection(context.query.picked?.split(","));
  const [greeting, noMatch] = [
    welcome(),
    emptyState(h("h2", "No job matches"), "Try another filter."),
  ];
  const empty = (current) => (Object.values(current).some(Boolean) ? noMatch : greeting);
  const columns = [picks.column, ...COLUMNS];
  const [list] = await Promise.all([
    listing({ path: "/v1/jobs", label: "Jobs", columns, filters, empty }, context),
    loadSchema(),
  ]);
  return page(
    pageHeader({ heading: "Jobs", actions: primaryLink([icon("plus"), "New job"], "#/jobs/new") }),
    h(
      "div.card.flush.job-list",
      h("div.toolbar", filterControls(filters, list.filter), picks.tools),
      list.element,
    ),
  );
}

const COLUMNS = [
  {
    title: "Job",
    style: "name",
    cell: (job) => [
      link(nameOf(job), `#/jobs/${job.id}`),
      h("span.help", title(job.spec.problem.type)),
    ],
  },
  { title: "Status", cell: statusBadge },
  numeric("Objective", (job) => number((job.outcome ?? job.latest)?.objective), "objective"),
  numeric(
    "Gradient norm",
    (job) => norm(job.outcome?.gradient_norm ?? job.latest?.gradient_norm ?? job.sparkline.at(-1)),
    "wide-only",
  ),
  { title: "Trend", cell: trend },
  numeric("Iterations", (job) => count(job.latest?.iteration), "widest-only"),
  numeric(
    "Time",
    (job) => duration(job.outcome?.solve_seconds ?? job.latest?.seconds),
    "widest-only",
  ),
  numeric("Created", (job) => timeAgo(job.created_at), "widest-only muted"),
];

/** Along a path every lambda converges, so the norms show no trend. */
function trend(job) {
  if (!hasPath(job.spec.problem)) return sparkline(job.sparkline);
  const { outcome, path_progress: step } = job;
  if (outcome?.lambda != null) return h("span.help", `λ = ${number(outcome.lambda, 3)}`);
  return step && h("span.help", `λ ${count(step.done)} of ${count(step.total)}`);
}

function welcome() {
  const runExample = async () => go(`/jobs/${(await post("/v1/jobs", EXAMPLE)).id}`);
  const element = emptyState(
    [
      h("img", { src: "assets/icon.svg", alt: "", width: 48, height: 48 }),
      h("h2", "Watch your first job converge"),
    ],
    "The example recovers a sparse signal from noisy measurements. It needs no data and takes a moment.",
    button("Run an example", runExample, "primary"),
    linkButton("Use your own data", "#/jobs/new"),
  );
  element.classList.add("welcome");
  return element;
}

function filterControls(filters, filter) {
  const menu = (name, all, choices) =>
    h(
      "select",
      { "aria-label": title(name), onchange: ({ target }) => filter({ [name]: target.value }) },
      h("option", { value: "" }, all),
      choices.map((value) =>
        h("option", { value, selected: value === filters[name] }, title(value)),
      ),
    );
  const search = textInput(
    "input",
    filters.name ?? "",
    throttled(() => filter({ name: search.value.trim() }), 200),
    {
      type: "search",
      placeholder: "Search by name or id",
      "aria-label": "Search",
      maxlength: queryFields("/v1/jobs", "get").name.anyOf[0].maxLength,
    },
  );
  const scope = (name) => {
    const lift = button([`Of one ${name}`, icon("close")], () => [
      filter({ [name]: null }),
      lift.remove(),
    ]);
    return filters[name] && lift;
  };
  return [
    search,
    menu("status", "Any status", choicesOf(queryFields("/v1/jobs", "get").status)),
    menu("problem", "Any problem", Object.keys(problemModels())),
    ["dataset", "study"].map(scope),
  ];
}

/** The jobs ticked for comparison, which outlast paging and filtering. */
function selection(ids) {
  const picked = new Set(ids);
  const compare = button("Compare", () => go("/jobs/compare", { ids: [...picked].join() }));
  const update = () => {
    compare.disabled = picked.size < 2;
    compare.title = compare.disabled ? "Tick two or more jobs" : "";
    fill(compare, picked.size ? `Compare ${picked.size}` : "Compare");
  };
  const cell = (job) => {
    const onchange = () => {
      picked[box.checked ? "add" : "delete"](job.id);
      remember({ picked: [...picked].join() });
      update();
    };
    const box = h("input", { type: "checkbox", "aria-label": `Select ${nameOf(job)}`, onchange });
    box.checked = picked.has(job.id);
    return box;
  };
  update();
  return {
    column: { title: h("span.unseen", "Select"), style: "tick", cell },
    tools: h("div.last", compare),
  };
}
