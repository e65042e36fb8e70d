import { get } from "../api/http.js";
import { fieldsOf, helpFor, variants } from "../api/schema.js";
import { card, notice } from "../components/blocks.js";
import { segmented } from "../components/buttons.js";
import { datasetSummary } from "../components/dataset-summary.js";
import { fill, h } from "../lib/dom.js";
import { datasetName, shape } from "../lib/format.js";
import { without } from "../lib/objects.js";
import { field, fieldGrid, labelled, select } from "./fields.js";
import { uploader } from "./upload.js";

const KINDS = { upload: "Upload", id: "Stored", generate: "Generate", inline: "JSON" };
const SOURCES = ["id", "generate", "inline"];
const MOST_LISTED = 100;

/**
 * Where a draft's `dataset` comes from. `dataset` and `upload` describe the present choice, and
 * `onChange` is called after the user has changed it.
 */
export class SourcePicker {
  dataset = null;
  upload = null;
  onChange = () => {};
  #draft;
  #kind;
  #uploadPath;
  #panel = h("div.stack");
  #summary = h("div");

  static async open(draft, uploadPath) {
    const picker = new SourcePicker(draft);
    picker.#uploadPath = uploadPath;
    await picker.#restore(draft.get("dataset.id"));
    return picker;
  }

  constructor(draft) {
    this.#draft = draft;
    this.#kind = SOURCES.find((name) => draft.get(`dataset.${name}`)) ?? "upload";
    const kinds = segmented("Source", KINDS, this.#kind, (kind) => {
      this.#kind = kind;
      this.#choose();
      this.#showPanel();
    });
    const body = h(
      "div.stack",
      { "data-field": "dataset" },
      this.#panel,
      h("div.notes"),
      this.#summary,
    );
    this.element = card("Data", kinds, body);
  }

  async #restore(id) {
    try {
      this.dataset = id && (await get(`/v1/datasets/${encodeURIComponent(id)}`));
      fill(this.#summary, this.dataset && datasetSummary(this.dataset));
    } catch (error) {
      if (error.status !== 404) throw error;
      fill(this.#summary, notice("warn", "That dataset has been deleted. Upload it again."));
    }
    await this.#showPanel();
  }

  /** Other data has other columns, so every choice about the old data goes. */
  #choose(dataset, upload) {
    Object.assign(this, { dataset, upload });
    fill(this.#summary, dataset && datasetSummary(dataset));
    const generated = { generate: { kind: generatorModel().properties.kind.default } };
    this.#draft.set(
      "dataset",
      this.#kind === "generate" ? generated : dataset && { id: dataset.id },
    );
    this.onChange();
  }

  async #showPanel() {
    const kind = this.#kind;
    const isCurrent = () => this.#panel.firstChild === holder;
    const choose = (...chosen) => isCurrent() && this.#choose(...chosen);
    const holder = h("div.stack");
    fill(this.#panel, holder);
    const panels = {
      upload: () => uploader(choose, this.#uploadPath),
      id: () => storedPanel(this.dataset, choose).catch((error) => notice("bad", error.message)),
      generate: () => generatorPanel(this.#draft),
      inline: () =>
        field(this.#draft, "dataset.inline", { $ref: "InlineData" }, { label: "Data as JSON" }),
    };
    fill(holder, await panels[kind]());
  }
}

const generatorModel = () => variants(fieldsOf("DatasetSpec").generate)[0];

function generatorPanel(draft) {
  const model = generatorModel();
  return [
    h("p.muted", helpFor(model)),
    fieldGrid(draft, "dataset.generate.", without(model.properties, "kind")),
  ];
}

async function storedPanel(current, choose) {
  const { items } = await get("/v1/datasets", { limit: MOST_LISTED });
  const known = new Map(
    [...items, current].filter(Boolean).map((dataset) => [dataset.id, dataset]),
  );
  if (!known.size) return h("p.muted", "Nothing has been uploaded yet.");
  const control = select([...known.keys()], {
    value: current?.id,
    describe: (id) => `${datasetName(known.get(id))} (${shape(known.get(id))})`,
    onChange: (id) => choose(known.get(id)),
  });
  return labelled("dataset.id", control, { label: "Dataset" });
}
