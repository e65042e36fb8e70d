import { get } from "../api/http.js";
import { card, link, page, pageHeader, timeAgo } from "../components/blocks.js";
import { deleteButton } from "../components/buttons.js";
import { datasetSummary } from "../components/dataset-summary.js";
import { numeric, pagedTable } from "../components/table.js";
import { h } from "../lib/dom.js";
import { NOTHING, count, datasetName, number, shorten } from "../lib/format.js";
import { href } from "../lib/location.js";
import { useLinks } from "./datasets.js";

const COLUMNS = [
  numeric("Position", (column) => count(column.position), "tick muted wide-only"),
  { title: "Column", style: "name", cell: (column) => column.name },
  { title: "Type", cell: (column) => column.type },
  numeric("Missing", (column) => count(column.missing)),
  numeric("Distinct", (column) => count(column.distinct)),
  { title: "Values", cell: valuesOf },
];

export async function datasetView({ id, signal }) {
  const path = `/v1/datasets/${id}`;
  const dataset = await get(path, {}, signal);
  const columns = pagedTable("Columns", COLUMNS);
  columns.show(dataset.columns);
  const deletion = deleteButton({
    path,
    question: "Delete this dataset?",
    consequence: "The results and models of its jobs stay.",
    afterwards: "/datasets",
  });
  return page(
    pageHeader({
      heading: datasetName(dataset),
      back: ["Datasets", "#/datasets"],
      below: [
        h("code", dataset.id),
        link("Its jobs", href("/jobs", { dataset: id })),
        timeAgo(dataset.created_at),
      ],
      actions: [useLinks(dataset), deletion],
    }),
    card("What was understood", null, datasetSummary(dataset)),
    card("Columns", null, columns.element),
  );
}

function valuesOf(column) {
  if (column.values) return shorten(column.values.join(", "), 60);
  return column.min == null ? NOTHING : `${number(column.min)} to ${number(column.max)}`;
}
