import { get } from "../api/http.js";
import { fieldsOf, loadSchema, problemModels, variants } from "../api/schema.js";
import { chosenPart, loadPresets } from "../api/specs.js";
import { card, folded } from "../components/blocks.js";
import { fill, h } from "../lib/dom.js";
import { title } from "../lib/format.js";
import { without } from "../lib/objects.js";
import { hasPath } from "../lib/penalties.js";
import { advancedCard } from "./advanced.js";
import { columnFields, suggestChoices, suggestedProblem } from "./columns.js";
import { Draft } from "./draft.js";
import { unusedFields } from "./penalty.js";
import { problemFields, setProblemType, typeChooser } from "./problem.js";
import { SourcePicker } from "./source.js";

/**
 * The cards that edit a job spec. It starts as `given`, or from the query: `clone` or `continue`
 * names a job, and `dataset` a dataset. `study` is the draft of the study that will vary it.
 */
export async function specForm(query, given, study = new Draft()) {
  const presets = await loadSchema().then(loadPresets);
  const draft = new Draft(given ?? (await startingSpec(query, presets)));
  const source = await SourcePicker.open(draft);
  const unused = () => unusedFields(draft.get("problem"), study.get("grid"));
  const isTypeChosen = Boolean(given ?? query.clone ?? query.continue);
  const problem = problemCard(draft, source, isTypeChosen, unused);
  study.addEventListener("change", problem.hideUnused);
  source.onChange = problem.adoptData;
  if (query.dataset) problem.adoptData();

  const inUse = () => (draft.get("problem.type") === "expression" ? null : source);
  const showSource = () => (source.element.hidden = !inUse());
  draft.watch("problem.type", showSource);
  showSource();
  return {
    draft,
    cards: [source.element, problem.element, advancedCard(draft, presets)],
    gist: gistOf(draft),
    spec: () => applicable({ name: nameFrom(inUse()), ...draft.value }, unused()),
    upload: () => inUse()?.upload,
  };
}

/** A job left unnamed is named after its file, which is easier to find than an id. */
function nameFrom(source) {
  // Content that was stored before keeps the name that it had then, perhaps none.
  const filename = source?.upload?.file ?? source?.dataset?.filename ?? "";
  const [{ maxLength }] = variants(fieldsOf("JobSpec").name);
  return [...filename].slice(0, maxLength).join("");
}

/** The choices that may have been guessed, in a line to read before running. */
function gistOf(draft) {
  const element = h("p.muted");
  const update = () => {
    const { problem, dataset } = applicable(draft.value, []);
    const target = dataset?.target !== undefined && [
      ", predicting column ",
      h("strong", dataset.target),
    ];
    fill(
      element,
      h("strong", title(problem.type)),
      target,
      dataset?.missing === "impute" && ", with empty cells imputed",
      hasPath(problem) &&
        (problem.path?.folds === 0 ? ", for a path of lambdas" : ", choosing lambda itself"),
    );
  };
  draft.addEventListener("change", update);
  update();
  return element;
}

async function startingSpec(query, presets) {
  const id = query.clone ?? query.continue;
  if (!id) {
    const [type] = Object.keys(problemModels());
    return { problem: { type }, ...(query.dataset && { dataset: { id: query.dataset } }) };
  }
  const job = await get(`/v1/jobs/${encodeURIComponent(id)}`);
  const spec = chosenPart(job.spec, presets);
  if (!query.continue) return spec;
  // A path ends at one lambda, and that is the problem to go on with.
  const chosen = job.outcome?.lambda != null && { lambda: job.outcome.lambda };
  return { ...spec, problem: { ...spec.problem, ...chosen }, start: { job: id } };
}

/** The dataset choices that a problem type has no use for. */
function unusedChoices(type) {
  if (type === "curve_fit") return ["positive_label", "features", "scale"];
  return type === "logistic" ? [] : ["positive_label"];
}

/** Choices for another type or penalty stay in the draft, for a change of mind, but are not sent. */
function applicable({ name, problem, dataset, ...rest }, unused) {
  const isUsed = dataset && problem.type !== "expression";
  return {
    ...(name && { name }),
    problem: without(problem, ...unused),
    ...(isUsed && { dataset: without(dataset, ...unusedChoices(problem.type)) }),
    ...rest,
  };
}

/** The type follows the target's suggestion until the user has chosen one. */
function problemCard(draft, source, isTypeChosen, unused) {
  const [target, main, more] = [h("div.fields"), h("div.fields.roomy"), h("div.fields")];
  const named = h("div.fields");
  const namedFold = folded("Bounds and penalty factors", named);
  namedFold.open = Boolean(draft.get("problem.bounds") ?? draft.get("problem.penalty_factors"));
  const moreFold = folded("More about the model and the data", more);
  const types = typeChooser(draft, (type) => {
    isTypeChosen = true;
    setProblemType(draft, type);
    showFields();
  });

  function showFields() {
    const type = draft.get("problem.type");
    const own = problemFields(draft, source.dataset);
    const columns = columnFields(draft, source.dataset);
    const used = (...names) =>
      names.filter((name) => !unusedChoices(type).includes(name)).map((name) => columns[name]());
    target.hidden = moreFold.hidden = type === "expression";
    fill(main, own.main, !target.hidden && used("scale", "missing"));
    fill(more, own.more, used("weights", "positive_label", "features", "fold"));
    fill(named, own.named);
    namedFold.hidden = !own.named.length;
    hideUnused();
  }

  function hideUnused() {
    const paths = unused().map((name) => `problem.${name}`);
    for (const control of main.children) control.hidden = paths.includes(control.dataset.field);
  }

  function showTarget() {
    const hasColumns = source.dataset || draft.get("dataset.inline");
    fill(target, hasColumns && columnFields(draft, source.dataset).target());
  }

  function adoptTarget() {
    const suggestion = suggestedProblem(draft, source.dataset);
    if (suggestion && !isTypeChosen) setProblemType(draft, suggestion);
    draft.set("dataset.positive_label", undefined);
    showFields();
  }

  function adoptData() {
    if (source.dataset) suggestChoices(draft, source.dataset);
    showTarget();
    adoptTarget();
  }

  draft.watch("dataset.target", adoptTarget);
  draft.watch("dataset.inline", showTarget);
  draft.addEventListener("change", hideUnused);
  showTarget();
  showFields();
  const element = card("Problem", null, target, types, main, namedFold, moreFold);
  return { element, adoptData, hideUnused };
}
