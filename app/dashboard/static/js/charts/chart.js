import { BASE } from "../api/http.js";
import { poll } from "../api/polling.js";
import { h } from "../lib/dom.js";
import { tickCount } from "./ticks.js";

// Mid tones, which read on both themes. Text takes its colour from the style sheet.
const PALETTE = [
  "#6672e8",
  "#e0792e",
  "#1aa088",
  "#d6548e",
  "#3a9fd8",
  "#b0931c",
  "#9a66d9",
  "#d9534f",
  "#6aa338",
  "#8590a2",
];
// Plotly's names, and those of CSS.
const DASHES = { solid: "solid", dash: "dashed", dot: "dotted" };
const AXIS = {
  gridcolor: "rgba(130, 138, 160, 0.16)",
  zerolinecolor: "rgba(130, 138, 160, 0.45)",
  automargin: true,
  exponentformat: "power",
  minorloglabels: "complete",
  ticklabelstandoff: 4,
};
const CONFIG = { displayModeBar: false, showTips: false, showAxisRangeEntryBoxes: false };
const NO_POINTS = { xref: "paper", yref: "paper", showarrow: false };

let lastTurn = null;

export const colour = (at) => PALETTE[at % PALETTE.length];

const stroke = (at) => ({
  color: colour(at),
  dash: Object.keys(DASHES)[Math.floor(at / PALETTE.length) % 3],
  width: 2,
});

/** Plotly reads tags and entities in labels, so users' text must pass through here. */
export const literal = (text) =>
  String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const axis = (text, more) => ({
  title: { text: literal(text), standoff: 8, font: { size: 12 } },
  ...more,
});

/** A line whose hover shows `name`, if given, and the point. */
export function line(x, y, at, name) {
  return {
    x,
    y,
    mode: x.length > 30 ? "lines" : "lines+markers",
    line: stroke(at),
    marker: { size: 5 },
    meta: name ? `${literal(name)}<br>` : "",
    hovertemplate: `${name ? "%{meta}" : ""}%{x:,.8~g}: %{y:.6~g}<extra></extra>`,
  };
}

export function swatch(at) {
  const { color, dash } = stroke(at);
  return h("span.swatch", { style: `border-top: 3px ${DASHES[dash]} ${color}` });
}

/** The key to a chart's lines, as ordinary text that wraps. */
export function legend(labels) {
  return h(
    "ul.legend",
    labels.map((label, at) => h("li.keyed", swatch(at), label)),
  );
}

/** A titled chart. It draws when it is on the page and Plotly has arrived. */
export function chart(title, note) {
  const plot = h("ibcn-plot", { role: "img", "aria-label": `Chart: ${title}` });
  const element = h("figure.chart", h("figcaption", title, note && h("span.muted", note)), plot);
  return { element, draw: (traces, layout) => plot.draw(traces, layout) };
}

class Plot extends HTMLElement {
  #figure = null;
  #isDue = false;
  #resizes = new ResizeObserver(() => this.#render());

  connectedCallback() {
    this.#resizes.observe(this);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    window.Plotly?.purge(this);
  }

  draw(traces, layout) {
    this.#figure = { traces, layout };
    this.#render();
  }

  async #render() {
    if (this.#isDue || !this.#figure) return;
    this.#isDue = true;
    await nextTurn();
    this.#isDue = false;
    if (this.clientWidth) window.Plotly.react(this, this.#figure.traces, this.#layout(), CONFIG);
  }

  #layout() {
    const { traces, layout } = this.#figure;
    const { xaxis, yaxis, shapes = [], empty = "No points to draw" } = layout;
    const visible = traces.some((trace) => trace.x.length);
    const ticks = (name, { type }) =>
      tickCount(
        type,
        traces.flatMap((trace) => trace[name]),
      );
    return {
      width: this.clientWidth,
      height: this.clientHeight,
      margin: { l: 52, r: 12, t: 8, b: 40 },
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
      font: { family: getComputedStyle(this).fontFamily, size: 11 },
      hoverlabel: { bgcolor: "#23273a", bordercolor: "#23273a", font: { color: "#fff" } },
      showlegend: false,
      // On a touch screen a drag has to scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      // The user's zoom outlasts new data, but not a change of axis.
      uirevision: JSON.stringify([xaxis.title, yaxis.title, xaxis.type]),
      xaxis: { ...AXIS, visible, nticks: ticks("x", xaxis), zeroline: false, ...xaxis },
      yaxis: { ...AXIS, visible, nticks: ticks("y", yaxis), ...yaxis },
      shapes: visible ? shapes : [],
      annotations: visible ? [] : [{ ...NO_POINTS, text: empty }],
    };
  }
}

/** Charts wait for Plotly and then draw one to a frame, so that the page stays responsive. */
function nextTurn() {
  lastTurn ??= poll(loadPlotly);
  lastTurn = lastTurn.then(() => new Promise(requestAnimationFrame));
  return lastTurn;
}

function loadPlotly() {
  return new Promise((resolve) => {
    const settle = (loaded) => () => {
      script.remove();
      resolve(loaded);
    };
    const src = `${BASE}/assets/plotly.min.js`;
    const script = h("script", { src, onload: settle(true), onerror: settle(false) });
    document.head.append(script);
  });
}

customElements.define("ibcn-plot", Plot);
