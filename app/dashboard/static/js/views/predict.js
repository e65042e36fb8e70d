import { download, get, post } from "../api/http.js";
import { fieldsOf, loadSchema } from "../api/schema.js";
import { card, figures, page, pageHeader, warnings } from "../components/blocks.js";
import { button } from "../components/buttons.js";
import { icon } from "../components/icons.js";
import { numeric, pagedTable } from "../components/table.js";
import { columnFields } from "../forms/columns.js";
import { Draft } from "../forms/draft.js";
import { clearErrors, showErrors } from "../forms/errors.js";
import { checklist, field } from "../forms/fields.js";
import { SourcePicker } from "../forms/source.js";
import { fill, h } from "../lib/dom.js";
import { NOTHING, count, nameOf, number, plain, title } from "../lib/format.js";

const SHOWN_ROWS = 1000;
const SHOWN_CLASSES = 20;

export async function predictView({ id, signal }) {
  const [job] = await Promise.all([get(`/v1/jobs/${id}`, {}, signal), loadSchema()]);
  const draft = new Draft();
  const source = await SourcePicker.open(draft, `/v1/jobs/${id}/datasets`);
  const [target, outcome, answer] = [h("div.fields"), h("div", { role: "status" }), h("div.stack")];
  const showTarget = () =>
    fill(target, columnFields(draft, source.dataset).target(fieldsOf("PredictionData").target));
  source.onChange = showTarget;
  draft.addEventListener("change", () => fill(answer));

  async function predict() {
    clearErrors(source.element);
    fill(outcome);
    try {
      const request = { ...draft.value, limit: SHOWN_ROWS };
      const prediction = await post(`/v1/jobs/${id}/predict`, request, { signal });
      const saving = csvCard(job, draft, source.dataset, prediction.classes);
      fill(answer, predictionCard(prediction), saving);
      answer.scrollIntoView({ behavior: "smooth", block: "nearest" });
    } catch (error) {
      showErrors(source.element, outcome, error);
    }
  }

  showTarget();
  source.element.append(target, outcome, h("div.row", button("Predict", predict, "primary")));
  const below = "Columns are matched by name, and read and prepared as they were in training.";
  return page(
    pageHeader({ heading: "Predict", back: [nameOf(job), `#/jobs/${id}`], below }),
    source.element,
    answer,
  );
}

function predictionCard({ predictions, probabilities, classes, metrics, warnings: texts, rows }) {
  const chance = (label, at) => numeric(`P(${label})`, (row) => number(probabilities[row][at], 4));
  const likeliest = numeric("Its probability", (row) => number(Math.max(...probabilities[row]), 4));
  const shown = (value) => (classes ? plain(value) : number(value, 9));
  const list = pagedTable("Predictions", [
    numeric("Row", (row) => count(row + 1), "tick muted"),
    { title: "Prediction", cell: (row) => shown(predictions[row]) || NOTHING },
    ...(classes?.length > SHOWN_CLASSES ? [likeliest] : (classes ?? []).map(chance)),
  ]);
  list.show([...predictions.keys()]);

  const scores = Object.entries(metrics ?? {}).map(([name, value]) => [
    title(name),
    number(value, 4),
  ]);
  const note = `The first ${count(SHOWN_ROWS)} rows. The metrics cover all.`;
  return card(
    "Predictions",
    rows > SHOWN_ROWS && h("span.help", note),
    figures({ Rows: count(rows), ...Object.fromEntries(scores) }),
    warnings(texts),
    list.element,
  );
}

function csvCard(job, draft, dataset, classes) {
  const [choices, schemas] = [new Draft(), fieldsOf("PredictionCsvRequest")];
  const names = dataset?.columns.map((column) => column.name);
  const outcome = h("div", { role: "status" });
  const form = h(
    "div.fields",
    names && names.length === dataset.column_count
      ? checklist(choices, "columns", schemas.columns, names)
      : field(choices, "columns", schemas.columns),
    classes && field(choices, "probabilities", schemas.probabilities),
  );
  async function save() {
    clearErrors(form);
    fill(outcome);
    const request = { method: "POST", body: { ...draft.value, ...choices.value } };
    const name = "predictions.csv";
    await download(`/v1/jobs/${job.id}/${name}`, `${job.id}-${name}`, request).catch((error) =>
      showErrors(form, outcome, error),
    );
  }
  const saveButton = button([icon("download"), "predictions.csv"], save, "small");
  return card("Every row", saveButton, form, outcome);
}
