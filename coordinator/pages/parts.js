// What the views are made of. A tone is "good", "warn", "bad", "info" or "".

import {SPANS, addressWith, chosenSpan, place} from "./api.js";
import {h} from "./dom.js";
import {count} from "./units.js";

export const pill = (text, tone = "") => h(`span.pill.${tone}`, text);
export const note = (...text) => h("p.note", text);
export const empty = text => h("p.empty", text);
export const pair = (...cards) => h("div.pair", cards);
export const heading = (title, ...controls) => h("div.heading", h("h1", title), controls);
export const card = (title, ...content) => h("section.card", h("h2", title), content);
export const tiles = (...all) => h("div.tiles", all);

// Whatever comes from a model and not from a counter carries this mark.
export const predicted = label => [label, " ", h("span.predicted", "predicted")];

export const toneAgainst = (value, goal) => (Number.isFinite(value) ? (value > goal ? "bad" : "good") : "");

export function tile(label, value, remark, tone = "") {
  return h("dl.tile", h("dt", label), h(`dd.value.${tone}`, value), h("dd.note", remark));
}

// Each fact is [label, value].
export function facts(...all) {
  return h("dl.facts", all.map(([label, value]) => h("div", h("dt", label), h("dd", value))));
}

export const swatch = colour => h("span.swatch", {style: `background: var(--${colour})`});

// Each part is [share of the whole, colour].
export function meter(...parts) {
  return h("div.meter", parts.map(([share, colour = "blue"]) =>
    h("span", {style: `width: ${100 * Math.min(1, share || 0)}%; background: var(--${colour})`})));
}

// Each column is [label, cell of a row, "number" or "wide" or nothing].
export function table(rows, columns, whenEmpty) {
  if (!rows.length) return empty(whenEmpty);
  const labels = columns.map(([label, , kind = ""]) => h(`th.${kind}`, {scope: "col"}, label));
  const cells = row => columns.map(([, cell, kind = ""], index) =>
    h(`td.${kind}`, {"data-label": labels[index].textContent}, cell(row)));
  return h("div.scroll", h("table", h("thead", h("tr", labels)), h("tbody", rows.map(row => h("tr", cells(row))))));
}

export function spanChoice() {
  return h("div.choices", {role: "group", "aria-label": "Time span"}, SPANS.map(span =>
    h("a", {href: addressWith({span: span.name}), "aria-current": span === chosenSpan() && "true"}, span.label)));
}

const pageNumber = () => Math.max(0, parseInt(place().settings.page) || 0);
export const pageStart = size => size * pageNumber();

export function pager(total, size) {
  const first = pageStart(size), last = Math.min(total, first + size);
  const link = (label, step) => h("a", {href: addressWith({page: pageNumber() + step})}, label);
  return (first > 0 || last < total) && h("div.heading",
    note(first < total ? `${count(first + 1)} to ${count(last)} of ${count(total)}` : "Past the end"),
    h("div.choices", first > 0 && link("Previous", -1), last < total && link("Next", 1)));
}
