import {
  emptyState,
  link,
  linkButton,
  meter,
  page,
  pageHeader,
  primaryLink,
  statusBadge,
  timeAgo,
} from "../components/blocks.js";
import { icon } from "../components/icons.js";
import { listing } from "../components/listing.js";
import { numeric } from "../components/table.js";
import { h } from "../lib/dom.js";
import { count, counted, nameOf, title } from "../lib/format.js";

const COLUMNS = [
  {
    title: "Study",
    style: "name",
    cell: (study) => [
      link(nameOf(study), `#/studies/${study.id}`),
      h("span.help", designOf(study).join(" · ")),
    ],
  },
  { title: "Status", cell: statusBadge },
  {
    title: "Progress",
    style: "wide-only",
    cell: ({ progress }) => meter("Jobs finished", progress.finished / progress.total),
  },
  numeric("Jobs", ({ progress }) => `${count(progress.finished)} of ${count(progress.total)}`),
  numeric("Created", (study) => timeAgo(study.created_at), "wide-only muted"),
];

export async function studiesView(context) {
  const nothing = emptyState(
    h("h2", "No studies yet"),
    "A study runs one job over a grid of settings, to compare methods or to cross-validate a model.",
    linkButton("Set one up", "#/studies/new"),
  );
  const list = await listing(
    { path: "/v1/studies", label: "Studies", columns: COLUMNS, empty: () => nothing },
    context,
  );
  return page(
    pageHeader({
      heading: "Studies",
      actions: primaryLink([icon("plus"), "New study"], "#/studies/new"),
    }),
    h("div.card.flush", list.element),
  );
}

/** What a study does, in a few phrases. */
export function designOf({ spec, grid, folds, repeats }) {
  const varied = Object.keys(grid).map((name) => title(name).toLowerCase());
  return [
    title(spec.problem.type),
    ...(varied.length ? [`varies ${varied.join(", ")}`] : []),
    folds ? counted(folds, "fold") : counted(repeats, "repeat"),
  ];
}
