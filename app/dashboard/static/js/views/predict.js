import { get, post } from "../api/http.js";
import { fieldsOf, loadSchema } from "../api/schema.js";
import { card, figures, page, pageHeader, warnings } from "../components/blocks.js";
import { button } from "../components/buttons.js";
import { icon } from "../components/icons.js";
import { numeric, pagedTable } from "../components/table.js";
import { columnFields } from "../forms/columns.js";
import { Draft } from "../forms/draft.js";
import { clearErrors, showErrors } from "../forms/errors.js";
import { SourcePicker } from "../forms/source.js";
import { fill, h } from "../lib/dom.js";
import { csvBlob, saveFile } from "../lib/files.js";
import { NOTHING, count, nameOf, number, plain, title } from "../lib/format.js";

export async function predictView({ id, signal }) {
  const [job] = await Promise.all([get(`/v1/jobs/${id}`, {}, signal), loadSchema()]);
  const draft = new Draft();
  const source = await SourcePicker.open(draft);
  const [target, outcome, answer] = [h("div.fields"), h("div", { role: "status" }), h("div")];
  const showTarget = () =>
    fill(target, columnFields(draft, source.dataset).target(fieldsOf("PredictionData").target));
  source.onChange = showTarget;
  draft.addEventListener("change", () => fill(answer));

  async function predict() {
    clearErrors(source.element);
    fill(outcome);
    try {
      fill(
        answer,
        predictionCard(job, await post(`/v1/jobs/${id}/predict`, draft.value, { signal })),
      );
      answer.scrollIntoView({ behavior: "smooth", block: "nearest" });
    } catch (error) {
      showErrors(source.element, outcome, error);
    }
  }

  showTarget();
  source.element.append(target, outcome, h("div.row", button("Predict", predict, "primary")));
  const below = "Columns are matched by name, and prepared as they were in training.";
  return page(
    pageHeader({ heading: "Predict", back: [nameOf(job), `#/jobs/${id}`], below }),
    source.element,
    answer,
  );
}

function predictionCard(job, { predictions, probabilities, classes, metrics, warnings: texts }) {
  const labels = classes ?? [];
  const shown = (value) => (classes ? plain(value) : number(value, 9));
  const list = pagedTable("Predictions", [
    numeric("Row", (row) => count(row + 1), "tick muted"),
    { title: "Prediction", cell: (row) => shown(predictions[row]) || NOTHING },
    ...labels.map((label, at) =>
      numeric(`P(${label})`, (row) => number(probabilities[row][at], 4)),
    ),
  ]);
  list.show([...predictions.keys()]);

  const save = () => {
    const header = ["prediction", ...labels.map((label) => `probability ${label}`)];
    const rows = predictions.map((value, row) => [value, ...(probabilities?.[row] ?? [])]);
    saveFile(csvBlob([header, ...rows]), `${job.id}-predictions.csv`);
  };
  const scores = Object.entries(metrics ?? {}).map(([name, value]) => [
    title(name),
    number(value, 4),
  ]);
  return card(
    "Predictions",
    button([icon("download"), "predictions.csv"], save, "small"),
    figures({ Rows: count(predictions.length), ...Object.fromEntries(scores) }),
    warnings(texts),
    list.element,
  );
}
