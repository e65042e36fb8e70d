// What the penalty and the bounds of a problem mean for a page.

const OWN_FIELDS = { elastic_net: ["l1_ratio"], smoothed_lp: ["omega", "p"] };

export const givesZeros = (problem) => ["l1", "elastic_net"].includes(problem.penalty);

export const hasPath = (problem) => problem.lambda === "auto";

/** The fields of a problem that none of these penalties and lambdas reads. */
export function idleFields(penalties, lambdas) {
  const others = Object.keys(OWN_FIELDS).filter((penalty) => !penalties.includes(penalty));
  return [
    ...others.flatMap((penalty) => OWN_FIELDS[penalty]),
    ...(lambdas.includes("auto") ? [] : ["path"]),
  ];
}

/** At a zero of l1 or on a bound the gradient need not vanish, but the smallest subgradient does. */
export function normName(...problems) {
  const hasKinks = (problem) => givesZeros(problem) || Object.keys(problem.bounds ?? {}).length;
  return problems.some(hasKinks) ? "Subgradient norm" : "Gradient norm";
}

export const studyNormName = ({ spec, summary }) =>
  normName(
    ...summary.map(({ settings }) => ({
      penalty: settings["problem.penalty"] ?? spec.problem?.penalty,
      bounds: settings["problem.bounds"] ?? spec.problem?.bounds,
    })),
  );
