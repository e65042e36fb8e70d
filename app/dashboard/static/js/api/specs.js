import { only, same } from "../lib/objects.js";
import { post } from "./http.js";
import { choicesOf, fieldsOf, problemModels } from "./schema.js";

const ANY_PROBLEM = { type: "expression", objective: "x**2", variables: { x: 1 } };

export const validate = (spec) => post("/v1/jobs", spec, { query: { validate_only: true } });

/** Each preset's solver values, as the server resolves them. */
export async function loadPresets() {
  const resolved = async (preset) => [
    preset,
    (await validate({ problem: ANY_PROBLEM, solver: { preset } })).solver,
  ];
  return Object.fromEntries(
    await Promise.all(choicesOf(fieldsOf("SolverSpec").preset).map(resolved)),
  );
}

/** A resolved spec cut back to what its author chose, so that a new preset or type takes effect. */
export function chosenPart(spec, presets) {
  const chosen = (values = {}, fields, implied = {}) =>
    only(values, (name, value) => !same(value, fields[name]?.default ?? implied[name]));
  const { path, ...problem } = chosen(spec.problem, problemModels()[spec.problem.type].properties);
  const ownPath = chosen(path, fieldsOf("PathSpec"));
  const sections = {
    problem: same(ownPath, {}) ? problem : { ...problem, path: ownPath },
    dataset: chosen(spec.dataset, fieldsOf("DatasetSpec")),
    solver: chosen(spec.solver, fieldsOf("SolverSpec"), presets[spec.solver?.preset]),
    stop: chosen(spec.stop, fieldsOf("StopSpec")),
  };
  const whole = { ...chosen(spec, fieldsOf("JobSpec")), ...sections };
  return only(whole, (_, value) => !same(value, {}));
}
