import { get } from "../api/http.js";
import { fieldsOf } from "../api/schema.js";
import { card, page, pageHeader } from "../components/blocks.js";
import { button } from "../components/buttons.js";
import { Draft } from "../forms/draft.js";
import { field, fieldGrid } from "../forms/fields.js";
import { gridEditor } from "../forms/grid.js";
import { specForm } from "../forms/spec.js";
import { submissionForm } from "../forms/submission.js";
import { fill, h } from "../lib/dom.js";
import { only } from "../lib/objects.js";

const RUN_FIELDS = ["repeats", "folds", "metric"];
const RECIPES = {
  "Compare methods": {
    grid: { "solver.block_size": [1, 5, 10], "solver.method": ["ibcn", "bcd1", "bcd2"] },
    repeats: 3,
  },
  "Cross-validate lambda": { grid: { "problem.lambda": [1, 0.1, 0.01, 0.001, 0.0001] }, folds: 5 },
};

/** The query's `like` names a study to copy. The rest of it is as for a new job. */
export async function newStudyView({ query, signal }) {
  const model = query.like
    ? await get(`/v1/studies/${encodeURIComponent(query.like)}`, {}, signal)
    : {};
  const draft = new Draft(
    only(model, (name, value) => ["name", "grid", ...RUN_FIELDS].includes(name) && value),
  );
  const form = await specForm(query, model.spec, draft);
  const [data, problem, advanced] = form.cards;
  return page(
    pageHeader({ heading: "New study", back: ["Studies", "#/studies"] }),
    submissionForm({
      cards: [data, problem, gridCard(draft), advanced],
      drafts: [draft, form.draft],
      intro: [form.gist, field(draft, "name", fieldsOf("StudySpec").name)],
      label: "Run study",
      describe: () => ({
        path: "/v1/studies",
        body: { spec: form.spec(), ...draft.value },
        upload: form.upload(),
      }),
    }),
  );
}

function gridCard(draft) {
  const schemas = fieldsOf("StudySpec");
  const grid = gridEditor(draft);
  const runs = h("div");
  const showRuns = () =>
    fill(
      runs,
      fieldGrid(
        draft,
        "",
        only(schemas, (name) => RUN_FIELDS.includes(name)),
      ),
    );
  const apply = (recipe) => {
    grid.load(recipe.grid);
    RUN_FIELDS.forEach((name) => draft.set(name, recipe[name]));
    showRuns();
  };
  const recipes = Object.entries(RECIPES).map(([label, recipe]) =>
    button(label, () => apply(recipe), "small"),
  );
  showRuns();
  return card("Grid", recipes, h("p.muted", schemas.grid.description), grid.element, runs);
}
