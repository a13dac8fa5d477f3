import {chosenSpan, get, getHistory} from "./api.js";
import {barChart, perSecond, timeChart} from "./charts.js";
import {card, empty, heading, note, pair, predicted, spanChoice, table, tile, tiles} from "./parts.js";
import {count, counted, money, number, percent} from "./units.js";

export const label = "Cost";

const TITLES_SHOWN = 10;
const KINDS = [
  {key: "storage", label: "Storage", colour: "blue"},
  {key: "transfer", label: "Transfer", colour: "amber"},
  {key: "relay", label: "Relay", colour: "teal"},
];
const OTHER_WAYS = [
  {key: "stream_through", label: "Stream-through", colour: "violet"},
  {key: "store_everything", label: "Storing everything", colour: "grey"},
];

function against(spent, other) {
  if (!other || !spent) return "for the same demand";
  const ratio = spent / other;
  if (ratio >= 1000) return "the cluster spent far more";
  if (ratio >= 2) return `the cluster spent ${number(ratio)} times as much`;
  return `the cluster spent ${percent(Math.abs(1 - ratio))} ${ratio > 1 ? "more" : "less"}`;
}

function headline({spent, per_hour, per_view, views}) {
  return tiles(
    tile("Per hour", money(per_hour.total), "at the recent rate"),
    tile("Per view", money(per_view?.total), `over ${counted(views, "view")}`),
    tile("Spent in all", money(spent.total), "since the cluster began"),
    OTHER_WAYS.map(({key, label}) => tile(predicted(label), money(spent[key]), against(spent.total, spent[key]))));
}

function overTime(history) {
  const hourly = key => perSecond(({spent}) => 3600 * spent[key]);
  return card("Spend over time", timeChart(history.whole?.spent.total ? history : {intervals: []}, {
    title: "Spend per hour", format: number, whenEmpty: `Nothing was spent in the last ${chosenSpan().label}.`,
    series: [
      ...KINDS.map(kind => ({...kind, area: true, stack: "spent", value: hourly(kind.key)})),
      ...OTHER_WAYS.map(way => ({...way, label: `${way.label} (predicted)`, dashed: true, value: hourly(way.key)})),
    ],
  }));
}

function comparison({spent}) {
  const series = [
    ...KINDS.map(kind => ({...kind, values: [spent[kind.key], null, null]})),
    {label: "Predicted", colour: "violet", values: [null, ...OTHER_WAYS.map(way => spent[way.key])]},
  ];
  return card("The same demand, three ways", spent.total
    ? barChart(["This cluster", ...OTHER_WAYS.map(way => way.label.split(" "))], {title: "Spent in all", format: number, series})
    : empty("Nothing has been spent yet."));
}

function kindTable(cost) {
  const rows = [...KINDS, {key: "total", label: "Total"}, ...OTHER_WAYS.map(way => ({...way, label: predicted(way.label)}))];
  const {transfer_gb, relay_gb, storage_gb_month} = cost.prices;
  return card("By kind", table(rows, [
    ["Kind", row => row.label],
    ["Per hour", row => money(cost.per_hour[row.key]), "number"],
    ["Per view", row => money(cost.per_view?.[row.key]), "number"],
    ["In all", row => money(cost.spent[row.key]), "number"],
  ]), note(`Measured bytes at the cluster file's prices, in its currency: ${transfer_gb} a GB transferred, `,
    `${relay_gb} a GB relayed, and ${storage_gb_month} a GB stored at an edge for a month.`));
}

function accountTable(rows, firstColumns, whenEmpty) {
  const spent = (label, key) => [label, row => money(row.spent[key]), "number"];
  return table(rows, [
    ...firstColumns,
    ["Views", row => count(row.views), "number"],
    ["Per view", row => money(row.per_view?.total), "number"],
    ...KINDS.map(({label, key}) => spent(label, key)),
    spent("Total", "total"),
    ...OTHER_WAYS.map(({label, key}) => spent(predicted(label), key)),
  ], whenEmpty);
}

export async function draw() {
  const [cost, history] = await Promise.all([get("cost", {limit: TITLES_SHOWN}), getHistory()]);
  return [
    heading(label, spanChoice()),
    headline(cost),
    pair(overTime(history), comparison(cost)),
    kindTable(cost),
    card("By edge", accountTable(cost.edges,
      [["Edge", edge => edge.name], ["Per hour", edge => money(edge.per_hour.total), "number"]], "No edge has joined yet.")),
    card("The dearest titles", accountTable(cost.titles, [["Title", title => title.id]], "No title has cost anything yet.")),
  ];
}
