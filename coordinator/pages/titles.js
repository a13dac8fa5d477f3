import {get} from "./api.js";
import {h} from "./dom.js";
import {card, heading, meter, note, pageStart, pager, pair, pill, table} from "./parts.js";
import {bytes, count, counted, perHour, percent, seconds} from "./units.js";

export const label = "Titles";

const ROWS_SHOWN = 10, WANTED_READ = 500, TITLES_A_PAGE = 10;

const link = title => h("a", {href: `.${title.watch_path}`}, title.id);
const firstOf = (total, noun) => total > ROWS_SHOWN && note(`The first ${ROWS_SHOWN} of ${counted(total, noun)}.`);

function holders({edges, size}) {
  const holding = edges.filter(edge => edge.stored_bytes > 0);
  const share = edge => Math.min(1, edge.stored_bytes / size);
  return holding.length ? h("div.holders", holding.map(edge =>
    (share(edge) < 1 ? pill(`${edge.name} ${percent(Math.ceil(100 * share(edge)) / 100)}`) : pill(edge.name, "info")))) : "no edge";
}

function wantedCard(found, {titles, total}, search) {
  const most = Math.max(...titles.map(title => title.views_per_s));
  return card("Most wanted", table(found.slice(0, ROWS_SHOWN), [
    ["Title", title => [link(title), h("small", `${bytes(title.size)} · ${seconds(title.duration_s)}`)]],
    ["Demand", title => [perHour(title.views_per_s), meter([title.views_per_s / most])], "number"],
    ["Views", title => count(title.views), "number"],
    ["Sent", title => bytes(title.viewer_bytes), "number"],
    ["Policy, and why", title => [title.policy || "–", h("small", title.why)], "wide"],
    ["Held by", holders, "wide"],
  ], total ? "None of the most wanted titles matches." : "No title has been watched yet."),
  firstOf(search ? found.length : total, "title"));
}

function channelCard(channels) {
  return card("Live channels", table(channels.slice(0, ROWS_SHOWN), [
    ["Title", channel => [channel.title, h("small", channel.multicast ? "multicast" : "unicast")]],
    ["From, to", channel => `${channel.repository} → ${channel.receivers.join(", ") || "no edge now"}`],
    ["Age", channel => seconds(channel.age_s), "number"],
  ], "No channel is playing."), firstOf(channels.length, "channel"));
}

// Each chain runs from an edge that has no upstream to one that feeds no other.
function chainsOf({id, edges}) {
  const upstreams = new Map(edges.filter(edge => edge.upstream).map(edge => [edge.name, edge.upstream]));
  const feeding = new Set(upstreams.values());
  return [...upstreams.keys()].filter(name => !feeding.has(name)).map(last => {
    const path = [last];
    while (upstreams.has(path[0]) && !path.includes(upstreams.get(path[0]))) path.unshift(upstreams.get(path[0]));
    return {id, path};
  });
}

function chainCard(titles) {
  const chains = titles.flatMap(chainsOf);
  return card("Live chains", table(chains.slice(0, ROWS_SHOWN), [
    ["Title", chain => chain.id],
    ["Relayed along", chain => chain.path.join(" → "), "wide"],
  ], "No edge is relaying to another."), firstOf(chains.length, "chain"));
}

function catalogueCard({titles, total}, search) {
  return card(`Catalogue: ${counted(total, "title")}`, table(titles, [
    ["Title", link],
    ["Size", title => bytes(title.size), "number"],
    ["Length", title => (title.probed ? "" : "about ") + seconds(title.duration_s), "number"],
    ["Library", title => title.holders.map(holder => `${holder.library} at ${holder.repository}`).join(", ")],
  ], search ? "No title matches." : "The libraries hold no titles yet."), pager(total, TITLES_A_PAGE));
}

export async function draw(status, {q = ""}) {
  const [demand, catalogue] = await Promise.all([
    get("demand", {limit: WANTED_READ}),
    get("titles", {q, offset: pageStart(TITLES_A_PAGE), limit: TITLES_A_PAGE}),
  ]);
  const words = q.toLowerCase().split(/\s+/), matches = id => words.every(word => id.toLowerCase().includes(word));
  const found = demand.titles.filter(title => matches(title.id));
  return [
    heading(label, h("input", {type: "search", name: "q", value: q, placeholder: "Search titles", "aria-label": "Search titles"})),
    wantedCard(found, demand, q),
    pair(channelCard(demand.channels.filter(channel => matches(channel.title))), chainCard(found)),
    catalogueCard(catalogue, q),
  ];
}
