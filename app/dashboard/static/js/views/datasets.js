import { loadSchema } from "../api/schema.js";
import {
  card,
  emptyState,
  link,
  linkButton,
  page,
  pageHeader,
  primaryLink,
  timeAgo,
} from "../components/blocks.js";
import { datasetSummary } from "../components/dataset-summary.js";
import { listing } from "../components/listing.js";
import { numeric } from "../components/table.js";
import { uploader } from "../forms/upload.js";
import { fill, h } from "../lib/dom.js";
import { bytes, count, datasetName } from "../lib/format.js";
import { href } from "../lib/location.js";

const COLUMNS = [
  {
    title: "Dataset",
    style: "name",
    cell: (dataset) => [
      link(datasetName(dataset), `#/datasets/${dataset.id}`),
      h("span.help", dataset.format),
    ],
  },
  numeric("Rows", (dataset) => count(dataset.rows)),
  numeric("Columns", (dataset) => count(dataset.column_count)),
  numeric("Stored size", (dataset) => bytes(dataset.size_bytes), "wide-only"),
  numeric("Uploaded", (dataset) => timeAgo(dataset.created_at), "wide-only muted"),
];

export async function datasetsView(context) {
  const nothing = emptyState(
    h("h2", "No datasets yet"),
    "A file is stored once, and any number of jobs can use it.",
  );
  const [list] = await Promise.all([
    listing(
      { path: "/v1/datasets", label: "Datasets", columns: COLUMNS, empty: () => nothing },
      context,
    ),
    loadSchema(),
  ]);
  const uploaded = h("div.stack");
  const onUpload = (dataset) =>
    fill(uploaded, dataset && [datasetSummary(dataset), h("div.row", useLinks(dataset))]);
  return page(
    pageHeader({ heading: "Datasets" }),
    card("Upload", null, uploader(onUpload), uploaded),
    h("div.card.flush", list.element),
  );
}

export function useLinks({ id }) {
  return [
    primaryLink("New job", href("/jobs/new", { dataset: id })),
    linkButton("New study", href("/studies/new", { dataset: id })),
  ];
}
