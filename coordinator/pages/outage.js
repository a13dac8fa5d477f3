import {chosenSpan, get, getHistory} from "./api.js";
import {distributionChart, timeChart} from "./charts.js";
import {h} from "./dom.js";
import {card, empty, heading, meter, note, pageStart, pager, pair, predicted, spanChoice, table, tile, tiles, toneAgainst} from "./parts.js";
import {perHour, percent, rate, seconds, sum} from "./units.js";

export const label = "Outage";

const EDGES_A_PAGE = 6;
const BASES = {none: "no limit", limit: "the edge's own limit", model: "from the model", playing: "what its viewers play"};
const NO_RECALLS = "Nothing has been recalled for this edge lately from a library with a rate.";

function saving(edges) {
  const of = key => sum(edges, edge => edge.prediction?.[key]);
  const saved = of("saved_bytes_per_s"), partitioned = of("partitioned_bytes_per_s");
  const remark = `${rate(of("needed_bytes_per_s"))} pooled, against ${rate(partitioned)} partitioned`;
  return tile(predicted("Bandwidth saved"), partitioned ? rate(saved) : "–",
    partitioned ? remark + (saved < 0 ? ": at this demand, fixed parts need less" : "") : "by pooling, against partitioning");
}

function headline({goal, edges}, recent) {
  return tiles(
    tile("Observed outage", percent(recent.observed), `in ${chosenSpan().label}; the goal is ${percent(goal)}`,
      toneAgainst(recent.observed, goal)),
    tile(predicted("Outage"), percent(recent.predicted), "by the model, for the same time"),
    tile("Held back", percent(recent.held_back), "of the time, a transfer waited"),
    saving(edges));
}

function edgeTable({edges, mode}) {
  return card("Edges, since the cluster began", table(edges, [
    ["Edge", edge => edge.name],
    ["Staging bandwidth", edge => [rate(edge.bandwidth_bytes_per_s), h("small", BASES[edge.basis])], "number"],
    ["Recalling now", edge => rate(edge.recalling_bytes_per_s), "number"],
    ["Observed", edge => percent(edge.totals.observed), "number"],
    [predicted("Outage"), edge => percent(edge.totals.predicted), "number"],
    ["Held back", edge => percent(edge.totals.held_back), "number"],
    [predicted("Saved"), edge => rate(edge.prediction?.saved_bytes_per_s), "number"],
  ], "No edge has joined yet."),
  note(`An edge is in outage while the recalls for it together exceed its staging bandwidth. Bandwidth is ${mode}.`));
}

// Outage comes in bursts, so each point is the mean of the `windowS` before it, weighted by time.
function movingMean(intervals, key, windowS) {
  return ({to_s}) => {
    const near = intervals.filter(other => other.to_s <= to_s && other.to_s > to_s - windowS).map(other => other.outage);
    const measuredS = sum(near, outage => outage.measured_s);
    return measuredS ? sum(near, outage => outage[key] * outage.measured_s) / measuredS : null;
  };
}

function overTime(edge, history, goal) {
  const windowS = chosenSpan().spanS / 5;
  return card(`${edge.name}: outage over time`, timeChart(history, {
    title: `Mean of ${seconds(windowS)}`, format: percent, goal,
    whenEmpty: "No staging bandwidth has applied in this time, so there is no outage to measure.",
    series: [
      {label: "Observed", colour: "blue", area: true, value: movingMean(history.intervals, "observed", windowS)},
      {label: "Predicted", colour: "violet", dashed: true, value: movingMean(history.intervals, "predicted", windowS)},
      {label: "Held back", colour: "amber", value: movingMean(history.intervals, "held_back", windowS)},
    ],
  }));
}

function distribution({name, prediction, bandwidth_bytes_per_s: inForce}, goal) {
  const title = predicted(`${name}: staging bandwidth`);
  if (!prediction?.distribution.length) return card(title, empty(NO_RECALLS));
  const needed = prediction.needed_bytes_per_s;
  const marks = [
    {label: `Meets the ${percent(goal)} goal`, colour: "violet", at: needed},
    {label: "In force", colour: "teal", dashed: true, at: inForce},
    {label: "Partitioned", colour: "grey", dashed: true, at: prediction.partitioned_bytes_per_s},
  ].filter(mark => mark.at !== null).map(mark => ({...mark, label: `${mark.label}, ${rate(mark.at)}`}));
  return card(title, distributionChart(prediction.distribution, needed, marks));
}

function libraryTable({libraries, window_s}) {
  const shares = library => Object.entries(library.shares).map(([edge, share]) => `${edge}\u00a0${percent(share)}`);
  return card(`Libraries, over about ${seconds(window_s)}`, table(libraries, [
    ["Library", library => [library.name, h("small", library.repository)]],
    ["Each edge's share", library => shares(library).join(", ") || "–", "wide"],
    ["Bandwidth", library => rate(library.bytes_per_s), "number"],
    ["Recalls", library => perHour(library.recalls_per_s), "number"],
    ["Use", library => [percent(library.use), meter([library.use])], "number"],
  ], "No library has a rate, so there is no bandwidth to share."));
}

export async function draw() {
  const [outage, cluster] = await Promise.all([get("outage"), getHistory()]);
  const shown = outage.edges.slice(pageStart(EDGES_A_PAGE)).slice(0, EDGES_A_PAGE);
  const histories = await Promise.all(shown.map(edge => getHistory(edge.name)));
  return [
    heading(label, spanChoice()),
    headline(outage, cluster.whole?.outage ?? {}),
    shown.map((edge, index) => pair(overTime(edge, histories[index], outage.goal), distribution(edge, outage.goal))),
    pager(outage.edges.length, EDGES_A_PAGE),
    edgeTable(outage),
    libraryTable(outage),
  ];
}
