import { chart } from "../../charts/chart.js";
import { largestFigure, positionFigure } from "../../charts/coefficients.js";
import { segmented } from "../../components/buttons.js";
import { numeric, pagedTable, table } from "../../components/table.js";
import { textInput } from "../../forms/fields.js";
import { fill, h } from "../../lib/dom.js";
import { number } from "../../lib/format.js";
import { throttled } from "../../lib/timing.js";

const FEW = 8;
const ORDERS = { size: "By size", position: "By position" };

/** A point's named values, as a plot and a table. For multinomial, one class at a time. */
export function coefficientBrowser(point) {
  if (point.variables && point.coefficients.length <= FEW) {
    return h("div.narrow", table("Variables", columnsOf(point), rowsOf(point, point.coefficients)));
  }
  const noun = point.variables ? "Variables" : "Coefficients";
  const plot = chart(noun, point.variables ? null : "in the data's own units");
  const list = pagedTable(noun, columnsOf(point));
  const intercept = h("span.muted.last");
  const search = textInput("input", "", throttled(showTable, 150), {
    type: "search",
    placeholder: "Find by name",
    "aria-label": "Find by name",
  });
  const classes =
    Array.isArray(point.coefficients[0]) &&
    h(
      "select",
      { "aria-label": "Class", onchange: show },
      point.coefficients.map((_, at) => h("option", `Class ${point.classes?.[at] ?? at + 1}`)),
    );
  const both = h("div.halves.coefficients", plot.element, list.element);
  let order = point.variables ? "position" : "size";
  let rows = [];

  function show() {
    const ofClass = (values) => (classes ? values?.[classes.selectedIndex] : values);
    const inPlace = rowsOf(point, ofClass(point.coefficients), classes && ofClass(point.classes));
    const bySize = inPlace.toSorted((a, b) => Math.abs(b.value) - Math.abs(a.value));
    rows = order === "size" ? bySize : inPlace;
    both.classList.toggle("few", rows.filter((row) => row.value).length <= FEW);
    plot.draw(...(order === "size" ? largestFigure(bySize) : positionFigure(bySize)));
    fill(
      intercept,
      ofClass(point.intercept) ? `Intercept ${number(ofClass(point.intercept), 9)}` : null,
    );
    showTable();
  }

  function showTable() {
    const wanted = search.value.trim().toLowerCase();
    list.show(wanted ? rows.filter((row) => row.name.toLowerCase().includes(wanted)) : rows, 0);
  }

  const orders = segmented("Order", ORDERS, order, (chosen) => {
    order = chosen;
    show();
  });
  show();
  return h("div.stack", h("div.row", orders, classes, search, intercept), both);
}

function rowsOf(point, values, label) {
  const active = new Map(Object.entries(point.active_bounds ?? {}));
  return values.map((value, position) => {
    const name = point.feature_names[position];
    return { name, position, value, bound: active.get(`${name} [${label}]`) ?? active.get(name) };
  });
}

function columnsOf(point) {
  const { variables, standard_errors: errors, support, feature_names: names } = point;
  const supported = new Set(support);
  return [
    { title: variables ? "Variable" : "Feature", style: "name", cell: (row) => row.name },
    numeric("Value", (row) => (row.value ? number(row.value, 9) : h("span.muted", "0"))),
    Object.keys(point.active_bounds ?? {}).length > 0 && {
      title: "At bound",
      cell: (row) => row.bound,
    },
    errors && numeric("Standard error", (row) => number(errors[row.name])),
    point.support_threshold > 0 &&
      support?.length < names.length &&
      numeric("In support", (row) => (supported.has(row.position) ? "yes" : h("span.muted", "no"))),
  ].filter(Boolean);
}
