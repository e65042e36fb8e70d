import { download, get } from "../../api/http.js";
import { poll } from "../../api/polling.js";
import { fitCard } from "../../charts/fit.js";
import { card, facts, notice, warnings } from "../../components/blocks.js";
import { button } from "../../components/buttons.js";
import { icon } from "../../components/icons.js";
import { fill, h } from "../../lib/dom.js";
import { count, number, shorten, title } from "../../lib/format.js";
import { givesZeros } from "../../lib/penalties.js";
import { coefficientBrowser } from "./coefficients.js";

const DOWNLOADS = ["solution.csv", "solution.npy", "model.json", "progress.csv"];
const MOST_BOUNDS = 12;

/** Fills `holder` with the result of an ended run, and leaves that in the run too. */
export function resultCards(run, holder) {
  const { job, path, signal } = run;
  const save = (name) =>
    button(
      [icon("download"), name],
      () => download(`${path}/${name}`, `${job.id}-${name}`),
      "small",
    );
  return poll(async () => {
    const result = await get(`${path}/result`, {}, signal);
    run.result = result;
    const fit =
      job.spec.problem.type === "curve_fit" &&
      (await get(`${path}/fit`, {}, signal).then(fitCard, noFit));
    fill(
      holder,
      fit,
      card(
        "Result",
        DOWNLOADS.map(save),
        warnings(result.warnings.filter((warning) => warning !== result.message)),
        resultFacts(result, job.spec.problem),
        coefficientBrowser(result),
      ),
    );
    return true;
  }, signal);
}

export function incumbentCard({ path, signal }) {
  const body = h(
    "div.stack",
    h("p.muted", "Look at the newest saved point without stopping the job."),
  );
  const look = button(
    "Show the best point",
    async () => {
      const point = await get(`${path}/incumbent`, {}, signal);
      const known = [
        ["Iteration", count(point.iteration)],
        ["Objective", number(point.objective, 9)],
      ];
      fill(body, facts(known), coefficientBrowser(point));
      fill(look, "Refresh");
    },
    "small",
  );
  return card("Best point so far", look, body);
}

/** The dataset may have been deleted since. */
function noFit(error) {
  if (error.isTransient) throw error;
  return notice("warn", "The fit cannot be drawn.", error.message);
}

function activeBounds(active) {
  const all = Object.entries(active).map(([name, end]) => `${shorten(name, 40)} (${end})`);
  const more = all.length > MOST_BOUNDS ? ` and ${count(all.length - MOST_BOUNDS)} more` : "";
  return all.slice(0, MOST_BOUNDS).join(", ") + more || "none";
}

function resultFacts(result, problem) {
  const { classes, support, residual_sum_of_squares: squares } = result;
  const isBinary = classes && !Array.isArray(result.intercept);
  return facts([
    ["Lambda", result.lambda == null ? null : number(result.lambda)],
    [
      givesZeros(problem) ? "Non-zeros" : "Support",
      support && `${count(support.length)} of ${count(result.feature_names.length)} features`,
    ],
    ["Support threshold", result.support_threshold > 0 && number(result.support_threshold, 3)],
    ["Active bounds", result.active_bounds && activeBounds(result.active_bounds)],
    isBinary
      ? ["Positive class", `${classes[1]} (against ${classes[0]})`]
      : ["Classes", classes && shorten(classes.join(", "), 200)],
    ["Residual sum of squares", squares == null ? null : number(squares, 9)],
    ["Rows dropped", result.rows_dropped > 0 && count(result.rows_dropped)],
    ["Values imputed", result.values_imputed > 0 && count(result.values_imputed)],
    ...Object.entries(result.validation ?? {}).map(([name, value]) => [
      `${title(name)}, held out`,
      number(value, 4),
    ]),
  ]);
}
