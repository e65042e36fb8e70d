import { hasEnded } from "../../api/polling.js";
import { figures, meter, notice, stateOf } from "../../components/blocks.js";
import { h } from "../../lib/dom.js";
import { count, counted, duration, norm, number, title } from "../../lib/format.js";
import { givesZeros, hasPath, normName } from "../../lib/penalties.js";

/** The figures, then the way to the tolerance or why the job stopped. */
export function overview(run) {
  const { job, history } = run;
  if (hasPath(job.spec.problem)) return pathOverview(run);
  const { latest } = history;
  const { outcome } = job;
  const gradientNorm = outcome?.gradient_norm ?? history.gradientNorm;
  const tiles = figures({
    Objective: number((outcome ?? latest)?.objective, 9),
    [normName(job.spec.problem)]: norm(gradientNorm),
    ...nonzerosTile(run),
    Iterations: count(outcome?.iterations ?? latest?.iteration),
    "Solve time": duration(outcome?.solve_seconds ?? latest?.seconds),
  });
  const isShort = latest && outcome?.termination !== "converged";
  return [tiles, isShort && approach(job, history, gradientNorm), verdict(job, latest)];
}

/** Each lambda has an objective of its own, so the figures are those of the choice. */
function pathOverview(run) {
  const { job, history, choice, lambdaPath } = run;
  const isScored = job.spec.problem.path?.folds !== 0;
  const names = isScored
    ? ["Lambda chosen", "Lambda chosen so far"]
    : ["Last lambda", "Lambda now"];
  const error = choice?.error != null && h("small.muted", ` ± ${number(choice.error, 2)}`);
  const tiles = figures({
    [names[hasEnded(job) ? 0 : 1]]: number(job.outcome?.lambda ?? choice?.lambda, 4),
    ...(isScored && {
      [`${title(lambdaPath?.metric ?? "score")}, held out`]: [number(choice?.score, 4), error],
    }),
    ...nonzerosTile(run),
    "Solve time": duration(job.outcome?.solve_seconds ?? history.latest?.seconds),
  });
  const step = job.path_progress;
  return [tiles, step && !hasEnded(job) && pathMeter(step), verdict(job, step)];
}

function nonzerosTile({ job, result, choice }) {
  if (!givesZeros(job.spec.problem)) return null;
  const whole = result && h("small.muted", ` of ${count(result.feature_names.length)}`);
  return { "Non-zeros": [count(result?.support?.length ?? choice?.kept), whole] };
}

/** The refit counts as one more value. */
function pathMeter({ stage, done, total }) {
  const text =
    stage === "refit"
      ? "Fitting the chosen lambda to all rows"
      : `${count(done)} of ${counted(total, "value")} of lambda`;
  return h(
    "div.stack.tight",
    meter("Progress along the path", done / (total + 1)),
    h("p.help", text),
  );
}

function verdict(job, latest) {
  const { tone } = stateOf(job);
  if (job.error) return notice("bad", "The job failed.", job.error);
  if (job.outcome) return notice(tone, job.outcome.message);
  if (hasEnded(job))
    return notice(tone, "It was cancelled before it began, so there is no result.");
  if (job.held_up) return notice("warn", "The job is held up, and will go on.", job.held_up);
  if (job.status === "queued") return notice(tone, "Waiting in the queue.");
  return !latest && notice(tone, "Preparing the data.");
}

/** The gradient norm falls by orders of magnitude, so the way is measured in those. */
function approach(job, history, gradientNorm) {
  const {
    gradient_norm: tolerance,
    max_iterations: iterations,
    max_seconds: seconds,
  } = job.spec.stop;
  const first = history.records.find((record) => record.gradient_norm)?.gradient_norm;
  const limits = h("span", `At most ${counted(iterations, "iteration")} or ${duration(seconds)}`);
  const withoutMeter = (text) => h("div.row.spread.help", h("span", text), limits);
  if (!tolerance) return withoutMeter("No tolerance: it goes on while it gains");
  if (!first) return withoutMeter("");
  if (Math.min(first, gradientNorm) <= tolerance)
    return withoutMeter("The norm has met the tolerance, but that alone is no answer");
  const way = Math.log(first / gradientNorm) / Math.log(first / tolerance);
  const fraction = Math.min(Math.max(way || 0, 0), 1);
  const text = `${Math.floor(100 * fraction)}% of the way from ${norm(first)} to the tolerance of ${norm(tolerance)}, on a log scale`;
  return h(
    "div.stack.tight",
    meter("Progress toward the tolerance", fraction),
    h("div.row.spread.help", h("span", text), limits),
  );
}
