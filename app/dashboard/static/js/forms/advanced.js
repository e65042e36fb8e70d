import { fieldsOf } from "../api/schema.js";
import { card, folded } from "../components/blocks.js";
import { fill, h } from "../lib/dom.js";
import { only } from "../lib/objects.js";
import { field, fieldGrid } from "./fields.js";

const RUN_FIELDS = ["seed", "priority", "webhook"];

/** Solver, stopping and run settings, folded away unless the draft sets something in them. */
export function advancedCard(draft, presets) {
  const { method, preset, ...tunable } = fieldsOf("SolverSpec");
  const tuning = h("div");
  const showTuning = () =>
    fill(
      tuning,
      fieldGrid(draft, "solver.", tunable, presets[draft.get("solver.preset") ?? preset.default]),
    );
  draft.watch("solver.preset", showTuning);
  showTuning();

  const start = fieldsOf("StartSpec");
  const run = only(fieldsOf("JobSpec"), (name) => RUN_FIELDS.includes(name));
  const section = (heading, names, ...content) => {
    const element = folded(heading, content);
    element.open = names.some((name) => draft.get(name) !== undefined);
    return element;
  };
  return card(
    "Advanced",
    null,
    section("Stopping", ["stop"], fieldGrid(draft, "stop.", fieldsOf("StopSpec"))),
    section("Solver", ["solver"], fieldGrid(draft, "solver.", { method, preset }), tuning),
    section(
      "Warm start",
      ["start"],
      h(
        "div.fields",
        field(draft, "start.job", start.job, { label: "Start from job" }),
        field(draft, "start.x", start.x, { label: "Start from point" }),
      ),
    ),
    section("Seed, priority and webhook", RUN_FIELDS, fieldGrid(draft, "", run)),
  );
}
