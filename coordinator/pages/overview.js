import {chosenSpan, get, getHistory} from "./api.js";
import {perSecond, timeChart} from "./charts.js";
import {h} from "./dom.js";
import {card, facts, heading, meter, pair, pill, spanChoice, table, tile, tiles, toneAgainst} from "./parts.js";
import {bytes, count, counted, number, percent, rate, seconds} from "./units.js";

export const label = "Overview";

const TONES = {ready: "good", unready: "warn", drained: "info", down: "bad", done: "good", running: "info", failed: "bad"};
const JOBS_SHOWN = 5;

function attention(warnings) {
  return h("section.card.attention", {hidden: !warnings.length && ""}, h("h2", "Needs attention"),
    h("ul", warnings.map(({kind, text}) => h("li", pill(kind, kind === "down" ? "bad" : "warn"), h("span", text)))));
}

function headline({viewers, goals, nodes, warnings}, recent) {
  const span = chosenSpan().label, ready = nodes.filter(node => node.state === "ready").length;
  return tiles(
    tile("Viewers now", count(viewers), `${counted(recent.views ?? 0, "view")} in ${span}`),
    tile("Start-up delay", seconds(recent.startup_delay_s), `mean; the goal is ${seconds(goals.startup_delay_s)}`,
      toneAgainst(recent.startup_delay_s, goals.startup_delay_s)),
    tile("Stalls", count(recent.stalls), `in ${span}`, recent.stalls ? "bad" : ""),
    tile("Hit ratio", percent(recent.hit_ratio), "of bytes needed no fetch"),
    tile("Nodes ready", `${ready} of ${nodes.length}`,
      warnings.length ? counted(warnings.length, "warning") : "nothing needs attention", warnings.length ? "warn" : "good"));
}

function charts({goals}, history) {
  const recent = history.whole?.traffic, watched = recent?.viewer_bytes || recent?.from_repository_bytes;
  const busy = watched ? history : {intervals: []}, whenEmpty = `Nobody has watched in the last ${chosenSpan().label}.`;
  const source = (label, colour, amountOf) =>
    ({label, colour, area: true, stack: "sources", value: perSecond(({traffic}) => amountOf(traffic))});
  return [
    pair(
      card("Viewers", timeChart(busy, {title: "Viewers", format: number, whenEmpty, series: [
        {label: "Watching", colour: "blue", area: true, value: interval => interval.viewers},
        {label: "Stalls", colour: "bad", value: interval => interval.traffic.stalls || null},
      ]})),
      card("Bytes by source", timeChart(busy, {title: "Rate at the edges", format: rate, whenEmpty, series: [
        source("Repository", "amber", traffic => traffic.from_repository_bytes),
        source("Relay", "teal", traffic => traffic.from_relay_bytes),
        source("Edge's disk", "blue", traffic => traffic.viewer_bytes * traffic.hit_ratio),
      ]}))),
    pair(
      card("Start-up delay", timeChart(busy, {title: "Mean delay", format: seconds, goal: goals.startup_delay_s, whenEmpty,
        series: [{label: "Measured", colour: "blue", value: interval => interval.traffic.startup_delay_s}]})),
      card("Hit ratio", timeChart(busy, {title: "Share of viewers' bytes", format: percent, whenEmpty,
        series: [{label: "Needed no fetch", colour: "teal", area: true, value: interval => interval.traffic.hit_ratio}]}))),
  ];
}

function totals({totals, catalogue}) {
  return card("Since the cluster began", facts(
    ["Sent to viewers", bytes(totals.viewer_bytes)],
    ["Sent by repositories", bytes(totals.repository_sent_bytes)],
    ["Relayed by edges", bytes(totals.relayed_bytes)],
    ["Read from libraries", bytes(totals.library_read_bytes)],
    ["Mounts", count(totals.mounts)],
    ["Views", count(totals.views)],
    ["Catalogue", `${counted(catalogue.titles, "title")}, ${bytes(catalogue.bytes)}`]));
}

function nodeTable({nodes, now_s}) {
  const ofEdge = cell => node => (node.role === "edge" ? cell(node) : "–");
  const name = node => (node.role === "edge" && /^https?:/.test(node.url) ? h("a", {href: node.url}, node.name) : node.name);
  return card("Nodes", table(nodes, [
    ["Node", node => [name(node), h("small", [node.role, node.group, node.release].filter(Boolean).join(" · "))]],
    ["State", node => [pill(node.state, TONES[node.state]),
      h("small", node.unready || (node.since_s && `${node.live ? "up " : ""}for ${seconds(Math.max(1, Math.round(now_s - node.since_s)))}`))]],
    ["Viewers", ofEdge(node => count(node.viewers)), "number"],
    ["Hit ratio", ofEdge(node => percent(node.totals.hit_ratio)), "number"],
    ["Start-up", ofEdge(node => seconds(node.totals.startup_delay_s)), "number"],
    ["Stalls", ofEdge(node => count(node.totals.stalls)), "number"],
    ["Sent", node => bytes(node.role === "edge" ? node.totals.viewer_bytes : node.totals.repository_sent_bytes), "number"],
    ["Disk", node => (node.capacity_bytes
      ? [`${bytes(node.stored_bytes)} of ${bytes(node.capacity_bytes)}`, meter([node.stored_bytes / node.capacity_bytes])]
      : "–"), "number.wide"],
  ], "No node has joined yet."));
}

function jobTable(jobs) {
  const latest = jobs.sort((a, b) => b.started_s - a.started_s).slice(0, JOBS_SHOWN);
  return jobs.length > 0 && card("Latest jobs", table(latest, [
    ["Job", job => [`${job.verb} ${job.target || "everything"}`,
      job.nodes.filter(node => node.error).map(node => h("small.bad", `${node.name}: ${node.error}`))]],
    ["State", job => pill(job.state, TONES[job.state])],
    ["Titles", job => `${count(job.titles_done)} of ${count(job.titles)}`, "number"],
    ["Bytes", job => (job.bytes ? `${bytes(job.bytes_done)} of ${bytes(job.bytes)}` : "–"), "number"],
  ]));
}

export async function draw(status) {
  const [history, {jobs}] = await Promise.all([getHistory(), get("jobs")]);
  return [
    heading(label, spanChoice()),
    attention(status.warnings),
    headline(status, history.whole?.traffic ?? {}),
    charts(status, history),
    totals(status),
    nodeTable(status),
    jobTable(jobs),
  ];
}
