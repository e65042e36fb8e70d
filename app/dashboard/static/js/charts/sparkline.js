import { svg } from "../lib/dom.js";

const WIDTH = 96;
const HEIGHT = 24;

/** Gradient norms on a log scale, without Plotly, so that the list opens at once. */
export function sparkline(norms) {
  const logs = norms.filter((norm) => norm > 0).map(Math.log10);
  if (logs.length < 2) return null;
  const [low, high] = [Math.min(...logs), Math.max(...logs)];
  const point = (value, at) =>
    [(at / (logs.length - 1)) * WIDTH, ((high - value) / (high - low || 1)) * HEIGHT].join();
  const viewBox = `-2 -2 ${WIDTH + 4} ${HEIGHT + 4}`;
  return svg(
    "svg",
    { class: "sparkline", viewBox, role: "img", "aria-label": "Gradient norm over the run" },
    svg("polyline", { points: logs.map(point).join(" ") }),
  );
}
