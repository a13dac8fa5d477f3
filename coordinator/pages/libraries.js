import {get} from "./api.js";
import {h} from "./dom.js";
import {card, empty, facts, heading, meter, note, pair, pill, swatch, table, tile, tiles} from "./parts.js";
import {bytes, count, percent, rate, seconds, sum} from "./units.js";

export const label = "Libraries";

const KINDS = {directory: "directory", emulated: "emulated tape", ltfs: "LTFS tape"};
const TONES = {reading: "good", exchanging: "warn", locating: "info", failed: "bad"};
const SECTIONS = [["Hot titles", "hot_bytes", "amber"], ["Heads", "head_bytes", "teal"], ["Stage", "stage_bytes", "blue"]];

function headline(libraries, totals) {
  const drives = libraries.flatMap(library => library.drives);
  const inState = (...states) => drives.filter(drive => states.includes(drive.state)).length;
  return tiles(
    tile("Drives busy", drives.length ? `${drives.length - inState("idle", "failed")} of ${drives.length}` : "–",
      inState("failed") ? `${inState("failed")} failed` : "now", inState("failed") ? "bad" : ""),
    tile("Queue", count(sum(libraries, library => library.queue)), "titles wait for a drive"),
    tile("Mounts", count(totals.mounts), "since the cluster began"),
    tile("Read from libraries", bytes(totals.library_read_bytes), "since the cluster began"));
}

function diskCard({name, live, disk}) {
  const title = [`${name}: disk `, !live && pill("down", "bad")];
  if (!disk) return card(title, empty("This repository has not reported."));
  return card(title,
    meter(...SECTIONS.map(([, key, colour]) => [disk[key] / disk.capacity_bytes, colour])),
    facts(
      ...SECTIONS.map(([label, key, colour]) => [[swatch(colour), label], bytes(disk[key])]),
      [[swatch("line"), "Free"], bytes(Math.max(0, disk.capacity_bytes - sum(SECTIONS, ([, key]) => disk[key])))],
      ["Pinned", bytes(disk.pinned_bytes)],
      ["Capacity", bytes(disk.capacity_bytes)]));
}

function drivesCard(title, library, measured) {
  const withoutRoom = library.heads_without_room ? `, ${count(library.heads_without_room)} without room` : "";
  return card(title,
    library.error && h("p.bad", library.error),
    facts(
      ["Cartridges", library.kind === "directory" ? "–" : count(library.cartridges)],
      ["Heads collected", library.heads_total ? `${count(library.heads_done)} of ${count(library.heads_total)}${withoutRoom}` : "–"],
      ["Bandwidth", rate(measured?.bytes_per_s)],
      ["Recent use", percent(measured?.use)]),
    table(library.drives.map((drive, index) => ({...drive, name: `Drive ${index + 1}`})), [
      ["Drive", drive => drive.name],
      ["State", drive => pill(drive.state, TONES[drive.state])],
      ["Cartridge", drive => drive.cartridge ?? "–"],
      ["Title", drive => drive.title ?? "–", "wide"],
    ]));
}

function queueCard({name, queue, waiting}) {
  return card(`${name}: queue`, table(waiting, [
    ["Title", request => [request.title, h("small", request.reason)]],
    ["For", request => (request.prefetch ? "a prefetch" : "a viewer")],
    ["Waited", request => seconds(request.wait_s), "number"],
  ], "Nobody is waiting."), queue > 0 && note(`Titles that wait for a drive: ${count(queue)}.`));
}

function libraryCards(repository, library, rated) {
  const title = [`${library.name} `, pill(KINDS[library.kind] ?? library.kind, "info")];
  if (!library.drives.length)
    return card(title, library.error ? h("p.bad", library.error) : note("It is read in place, with no drives and no queue."));
  const measured = rated.find(other => other.repository === repository.name && other.name === library.name);
  return pair(drivesCard(title, library, measured), queueCard(library));
}

export async function draw({totals}) {
  const [{repositories}, outage] = await Promise.all([get("libraries"), get("outage")]);
  return [
    heading(label),
    headline(repositories.flatMap(repository => repository.libraries), totals),
    repositories.map(repository => [
      diskCard(repository),
      repository.libraries.map(library => libraryCards(repository, library, outage.libraries)),
    ]),
    !repositories.length && card("Repositories", empty("No repository has joined yet.")),
  ];
}
