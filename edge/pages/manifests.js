// Reads an HLS or DASH manifest into the streams to play: its best video, and its audio if that is apart.
// A stream is {init, segments, duration}; a segment is {url, range, start}; `range` is "first-last" or absent.

export class Unplayable extends Error {}

export async function get({url, range}) {
  const answer = await fetch(url, {headers: range ? {Range: `bytes=${range}`} : {}});
  if (answer.status === 404) throw new Unplayable(`${url} is missing`);
  if (!answer.ok) throw new Error(`status ${answer.status}`);
  return answer;
}

const best = (items, bandwidth) => items.reduce((a, b) => (Number(bandwidth(b)) > Number(bandwidth(a)) ? b : a));

function hlsAttributes(line) {
  return Object.fromEntries([...line.matchAll(/([A-Z0-9-]+)=(?:"([^"]*)"|([^,]*))/g)].map(m => [m[1], m[2] ?? m[3]]));
}

function hlsStream(lines, base) {
  const stream = {segments: [], duration: 0};
  let length = 0, range, nextByte = 0;
  const readRange = text => {
    const [size, first = nextByte] = text.split('@').map(Number);
    nextByte = first + size;
    return `${first}-${nextByte - 1}`;
  };
  for (const line of lines) {
    const value = line.slice(line.indexOf(':') + 1);
    if (line.startsWith('#EXT-X-MAP:')) {
      const {URI, BYTERANGE} = hlsAttributes(value);
      stream.init ??= {url: new URL(URI, base), range: BYTERANGE && readRange(BYTERANGE)};
    } else if (line.startsWith('#EXT-X-KEY:') && hlsAttributes(value).METHOD !== 'NONE') {
      throw new Unplayable('the segments are encrypted');
    } else if (line.startsWith('#EXTINF:')) {
      length = parseFloat(value);
    } else if (line.startsWith('#EXT-X-BYTERANGE:')) {
      range = readRange(value);
    } else if (!line.startsWith('#')) {
      stream.segments.push({url: new URL(line, base), range, start: stream.duration});
      stream.duration += length;
      range = undefined;
    }
  }
  return stream;
}

export async function readHls(url) {
  const lines = (await (await get({url})).text()).split('\n').map(line => line.trim()).filter(Boolean);
  const tagged = tag => lines.flatMap((line, i) => (line.startsWith(tag) ? [{...hlsAttributes(line), next: lines[i + 1]}] : []));
  const variants = tagged('#EXT-X-STREAM-INF:');
  if (!variants.length) return [hlsStream(lines, url)];
  const variant = best(variants, each => each.BANDWIDTH);
  const sounds = tagged('#EXT-X-MEDIA:').filter(each => each.TYPE === 'AUDIO' && each['GROUP-ID'] === variant.AUDIO);
  const sound = sounds.find(each => each.DEFAULT === 'YES') ?? sounds[0];
  const playlists = new Set([variant.next, sound?.URI].filter(Boolean));
  return (await Promise.all([...playlists].map(each => readHls(new URL(each, url))))).flat();
}

const children = (element, name) => [...element?.children ?? []].filter(each => each.localName === name);

// A representation inherits from its adaptation set, its period and the manifest. The nearest comes first.
const lineage = element => (element ? [element, ...lineage(element.parentElement)] : []);
const inherited = (element, name) => lineage(element).flatMap(each => children(each, name).slice(0, 1));
const attribute = (elements, name) => elements.find(each => each.hasAttribute(name))?.getAttribute(name);

function isoSeconds(text) {
  const [, days = 0, hours = 0, minutes = 0, seconds = 0] =
      /(?:([\d.]+)D)?T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?/.exec(text) ?? [];
  return ((days * 24 + Number(hours)) * 60 + Number(minutes)) * 60 + Number(seconds);
}

// Each segment's start, in the units of the time scale.
function dashTimes(descriptions, end) {
  const entries = children(descriptions.flatMap(each => children(each, 'SegmentTimeline'))[0], 'S');
  const runs = entries.length ? entries.map(each => ['t', 'd', 'r'].map(name => each.getAttribute(name)))
                              : [[0, attribute(descriptions, 'duration'), -1]];
  const times = [];
  let time = 0;
  for (const [start, length, repeats] of runs) {
    time = Number(start ?? time);
    const count = repeats < 0 ? Math.ceil((end - time) / length - 1e-6) : Number(repeats) + 1;
    if (!(count < 1e6)) throw new Unplayable('the segments have no length');
    for (let i = 0; i < count; i++, time += Number(length)) times.push(time);
  }
  return times;
}

function dashStream(representation, manifestUrl, duration) {
  const base = inherited(representation, 'BaseURL').reduceRight((url, each) => new URL(each.textContent.trim(), url), manifestUrl);
  const lists = inherited(representation, 'SegmentList');
  const descriptions = lists.length ? lists : inherited(representation, 'SegmentTemplate');
  const scale = Number(attribute(descriptions, 'timescale') ?? 1);
  const times = dashTimes(descriptions, duration * scale);
  if (lists.length) {
    const part = (element, url, range) => element && {url: new URL(element.getAttribute(url) ?? '', base), range: element.getAttribute(range)};
    const init = part(lists.flatMap(each => children(each, 'Initialization'))[0], 'sourceURL', 'range');
    const segments = children(lists[0], 'SegmentURL').map((each, i) => ({...part(each, 'media', 'mediaRange'), start: times[i] / scale}));
    return {init, segments, duration};
  }
  const fill = (name, values) => {
    const all = {'': '$', RepresentationID: representation.id, Bandwidth: representation.getAttribute('bandwidth'), ...values};
    const template = attribute(descriptions, name) ?? '';
    return new URL(template.replace(/\$(\w*)(?:%0(\d+)d)?\$/g, (_, key, width) => String(all[key]).padStart(width ?? 0, '0')), base);
  };
  const first = Number(attribute(descriptions, 'startNumber') ?? 1);
  const segments = times.map((time, i) => ({url: fill('media', {Number: first + i, Time: time}), start: time / scale}));
  return {init: {url: fill('initialization')}, segments, duration};
}

export async function readDash(url) {
  const manifest = new DOMParser().parseFromString(await (await get({url})).text(), 'application/xml').documentElement;
  const periods = children(manifest, 'Period');
  if (periods.length !== 1) throw new Unplayable('it is not one period');
  const duration = isoSeconds(manifest.getAttribute('mediaPresentationDuration') ?? periods[0].getAttribute('duration'));
  const all = children(periods[0], 'AdaptationSet').flatMap(set => children(set, 'Representation'));
  const ofType = type => all.filter(each => attribute(lineage(each), 'mimeType')?.startsWith(type));
  const pictures = ofType('video/'), sounds = ofType('audio/');
  const chosen = [pictures, sounds.filter(each => each.parentElement === sounds[0].parentElement)]
      .filter(choices => choices.length).map(choices => best(choices, each => each.getAttribute('bandwidth')));
  return chosen.map(each => ({
    ...dashStream(each, url, duration),
    type: attribute(lineage(each), 'codecs') && `${attribute(lineage(each), 'mimeType')}; codecs="${attribute(lineage(each), 'codecs')}"`,
  }));
}
