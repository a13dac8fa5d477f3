import {Refusal, get} from "./api.js";
import {barChart} from "./charts.js";
import {h} from "./dom.js";
import {card, empty, heading, note, predicted, table, tile, tiles} from "./parts.js";
import {bytes, count, money, number, perHour, percent, rate, seconds} from "./units.js";

export const label = "What if";

// Each field is [query key, label, key in the answer's inputs, format, example].
const GROUPS = {
  Demand: [
    ["rate", "Views, at all edges", "views_per_s", perHour, "200/h"],
    ["titles", "Titles", "titles", count, "5000"],
    ["size", "A title's size", "title_bytes", bytes, "2GB"],
    ["length", "A title's length", "length_s", seconds, "90min"],
    ["zipf", "Zipf exponent", "zipf", number, "0.78"],
  ],
  Disks: [["edges", "Edges", "edges", count, "4"], ["disk", "Disk at each", "disk_bytes", bytes, "500GB"]],
  Drives: [
    ["libraries", "Libraries", "libraries", count, "1"],
    ["drives", "Drives in each", "drives", count, "2"],
    ["drive_rate", "A drive's rate", "drive_bytes_per_s", rate, "40MB/s"],
    ["exchange", "Exchange time", "exchange_s", seconds, "10s"],
  ],
  Prices: [
    ["transfer_gb", "Transfer, a GB", "transfer_gb", String, "0.05"],
    ["relay_gb", "Relay, a GB", "relay_gb", String, "0.005"],
    ["storage_gb_month", "Storage, a GB-month", "storage_gb_month", String, "0.02"],
  ],
  Goals: [["delay", "Start-up delay", "startup_delay_s", seconds, "2min"], ["outage", "Outage", "outage", percent, "5%"]],
};
const FIELDS = Object.values(GROUPS).flat();
const SYSTEMS = {
  vod: "Stream-through", all_local: "Storing everything", top_fifth: "Storing the top fifth", batching: "Batching",
  optimal: "Store or stream", combined: "Store or batch", precaching: "Precaching", latching: "Latching", chaining: "Chaining",
};

const cheapest = ({cost_per_hour: costs}) => costs && Math.min(...Object.values(costs).filter(Number.isFinite));
const FIGURES = [
  ["Views that miss an edge's disk", answer => percent(answer.miss_probability)],
  ["Disk needed at an edge", answer => bytes(answer.edge_storage_bytes)],
  ["Drives needed in each library", answer => count(answer.drives_needed)],
  ["Use of the drives", answer => percent(answer.library?.use)],
  ["Mean start-up delay", answer => seconds(answer.library?.startup_delay_s)],
  ["An edge's staging bandwidth, pooled", answer => rate(answer.library?.staging_bytes_per_s)],
  ["The same, partitioned", answer => rate(answer.library?.partitioned_bytes_per_s)],
  ["Outage", answer => percent(answer.library?.outage)],
  ["Least cost per hour", answer => money(cheapest(answer))],
];

// An empty field shows what is measured, in a form that can be typed back.
function form(settings, today, error) {
  const field = ([name, label, key, format, example]) => {
    const known = today.inputs[key] !== null, assumed = known && today.measured[key] === null;
    const placeholder = known ? format(today.inputs[key]).replace(/[\u00a0,]/g, "") + (assumed ? " (assumed)" : "") : `such as ${example}`;
    return h("label", label, h("input", {name, placeholder, value: settings[name], autocomplete: "off",
      autocapitalize: "off", spellcheck: "false", "aria-invalid": error.startsWith(`${name}:`) && "true"}));
  };
  const staging = h("label", "A view starts", h("select", {name: "staging"}, h("option", {value: ""}, "during recall"),
    h("option", {value: "complete", selected: settings.staging === "complete" && ""}, "after recall")));
  return h("section.card", note("Grey figures are today's. Type over any, with its unit."),
    Object.entries(GROUPS).map(([name, fields]) => h("fieldset", h("legend", name), fields.map(field), name === "Demand" && staging)));
}

function verdict({prediction, inputs}) {
  const {library, drives_needed} = prediction, overloaded = !library && inputs.drive_bytes_per_s !== null;
  const goal = seconds(inputs.startup_delay_s);
  return tiles(
    tile(predicted("Start-up delay"), overloaded ? "Overloaded" : seconds(library?.startup_delay_s),
      library ? `${library.meets_goal ? "meets" : "misses"} the goal of ${goal}` : `the goal is ${goal}`,
      library?.meets_goal ? "good" : library || overloaded ? "bad" : ""),
    tile(predicted("Drives needed"), count(drives_needed), inputs.drives ? `in each library, which has ${count(inputs.drives)}` : "in each library"),
    tile(predicted("Cost per hour"), money(cheapest(prediction)), "by the cheapest way"));
}

function costCard({cost_per_hour: costs}) {
  const ways = Object.entries(costs ?? {}).filter(([, cost]) => cost !== null).sort((a, b) => a[1] - b[1]);
  return card(predicted("Cost of each way to serve this demand"), ways.length
    ? barChart(ways.map(([name, cost]) => `${SYSTEMS[name] ?? name}, ${money(cost)}`),
      {title: "Cost per hour", format: number, series: [{label: "Per hour", colour: "violet", values: ways.map(way => way[1])}]})
    : empty("Costs need a price for transfer."), note("Each way is given as much disk as it can use."));
}

function answerCards(answer, today) {
  const why = answer.why && `${answer.why[0].toUpperCase()}${answer.why.slice(1)}.`;
  if (!answer.prediction) return card("The planner's answer", empty(why));
  const columns = [["Figure", ([name]) => name], ["Today", ([, of]) => (today.prediction ? of(today.prediction) : "–"), "number"]];
  if (answer !== today) columns.push(["With the changes", ([, of]) => of(answer.prediction), "number"]);
  return [verdict(answer), card(predicted("The planner's answer"), why && h("p.warn", why), table(FIGURES, columns)), costCard(answer.prediction)];
}

export async function draw(status, settings) {
  const keys = [...FIELDS.map(([name]) => name), "staging"];
  const changes = Object.entries(settings).filter(([key]) => keys.includes(key));
  const today = await get("what-if");
  let cards, error = "";
  try {
    cards = answerCards(changes.length ? await get("what-if", changes) : today, today);
  } catch (refusal) {
    if (!(refusal instanceof Refusal) || refusal.status !== 400) throw refusal;
    error = refusal.message;
    cards = card("The planner's answer", h("p.bad", {role: "alert"}, error));
  }
  return [
    heading(label, changes.length > 0 && h("a", {href: "#what-if"}, "Back to today's figures")),
    h("div.planner", form(settings, today, error), h("div.stack", cards)),
  ];
}
