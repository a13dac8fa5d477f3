import {get} from "./api.js";
import {h} from "./dom.js";
import {card, heading, meter, note, pageStart, pager, pair, pill, table} from "./parts.js";
import {bytes, count, counted, perHour, percent, seconds} from "./units.js";

export const label = "Titles";

const WANTED_SHOWN = 15, WANTED_READ = 200, TITLES_A_PAGE = 15;

const link = title => h("a", {href: `.${title.watch_path}`}, title.id);

function holders({edges, size}) {
  const holding = edges.filter(edge => edge.stored_bytes > 0);
  const share = edge => Math.min(1, edge.stored_bytes / size);
  return holding.length ? h("div.holders", holding.map(edge =>
    (share(edge) < 1 ? pill(`${edge.name} ${percent(Math.ceil(100 * share(edge)) / 100)}`) : pill(edge.name, "info")))) : "no edge";
}

function wantedCard({titles, total}, search) {
  const words = search.toLowerCase().split(/\s+/);
  const found = titles.filter(title => words.every(word => title.id.toLowerCase().includes(word)));
  const most = Math.max(...titles.map(title => title.views_per_s));
  return card("Most wanted", table(found.slice(0, WANTED_SHOWN), [
    ["Title", title => [link(title), h("small", `${bytes(title.size)} · ${seconds(title.duration_s)}`)]],
    ["Demand", title => [perHour(title.views_per_s), meter([title.views_per_s / most])], "number"],
    ["Views", title => count(title.views), "number"],
    ["Sent", title => bytes(title.viewer_bytes), "number"],
    ["Policy, and why", title => [title.policy || "–", h("small", title.why)], "wide"],
    ["Held by", holders, "wide"],
  ], total ? "None of the most wanted titles matches." : "No title has been watched yet."),
  found.length > WANTED_SHOWN && note(`The first ${WANTED_SHOWN} of ${counted(total, "watched title")}; search for others.`));
}

function channelCard(channels) {
  return card("Live channels", table(channels, [
    ["Title", channel => [channel.title, h("small", channel.multicast ? "multicast" : "unicast")]],
    ["From, to", channel => `${channel.repository} → ${channel.receivers.join(", ")}`],
    ["Age", channel => seconds(channel.age_s), "number"],
  ], "No channel is playing."));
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
  return card("Live chains", table(titles.flatMap(chainsOf), [
    ["Title", chain => chain.id],
    ["Relayed along", chain => chain.path.join(" → "), "wide"],
  ], "No edge is relaying to another."));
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
  return [
    heading(label, h("input", {type: "search", name: "q", value: q, placeholder: "Search titles", "aria-label": "Search titles"})),
    wantedCard(demand, q),
    pair(channelCard(demand.channels), chainCard(demand.titles)),
    catalogueCard(catalogue, q),
  ];
}
