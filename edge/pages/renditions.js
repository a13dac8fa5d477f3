// Plays an HLS or DASH title of fragmented MP4 or WebM through Media Source Extensions, in one rendition.
import {get, readDash, readHls, Unplayable} from './manifests.js';

export {Unplayable};

const aheadSeconds = 30;

// An HLS playlist need not name its codecs. Browsers check the family, and read the rest from the stream.
const codecsByBox = {
  avcC: 'avc1.640028', hvcC: 'hvc1.1.6.L120.90', vpcC: 'vp09.00.40.08', av1C: 'av01.0.08M.08',
  mp4a: 'mp4a.40.2', dOps: 'opus', dfLa: 'flac', dac3: 'ac-3', dec3: 'ec-3',
};

function sniffType(init) {
  const text = new TextDecoder('latin1').decode(init);
  const codecs = Object.entries(codecsByBox).filter(([box]) => text.includes(box)).map(([, codec]) => codec);
  return `video/mp4; codecs="${codecs}"`;
}

const download = async part => (await get(part)).arrayBuffer();

function nextEvent(target, ...names) {
  const listening = new AbortController();
  return new Promise(resolve => names.forEach(name => target.addEventListener(name, resolve, {signal: listening.signal})))
      .finally(() => listening.abort());
}

// False when the browser has no room until more has been played.
async function append(buffer, bytes) {
  try {
    buffer.appendBuffer(bytes);
  } catch (error) {
    if (error.name === 'QuotaExceededError') return false;
    throw error;
  }
  await nextEvent(buffer, 'updateend');
  return true;
}

function holds({buffered}, time) {
  return Array.from(buffered, (_, i) => buffered.start(i) <= time && time < buffered.end(i)).includes(true);
}

// Keeps one stream's buffer ahead of the playing position, until the element is given another source.
async function feed(video, media, stream, onLast) {
  const {buffer, segments} = stream;
  const indexAt = time => Math.max(0, segments.findLastIndex(segment => segment.start <= time));
  let next = 0, sought = true, bytes;
  video.addEventListener('seeking', () => (sought = true));
  await append(buffer, stream.initBytes);
  while (media.readyState !== 'closed' && !video.error) {
    if (sought) {
      // A little early, since a segment's frames may begin after its nominal start.
      [next, sought, bytes] = [indexAt(video.currentTime - 0.25), false, null];
      while (next + 1 < segments.length && holds(buffer, segments[next].start + 0.25) &&
             holds(buffer, segments[next + 1].start + 0.25)) next++;
    }
    stream.complete = next === segments.length;
    if (stream.complete) onLast();
    if (!stream.complete && segments[next].start < video.currentTime + aheadSeconds) {
      bytes ??= await download(segments[next]);
      if (sought || media.readyState === 'closed') continue;
      if (await append(buffer, bytes)) {
        if (next++ === 0 && buffer.buffered.length && video.currentTime < buffer.buffered.start(0))
          video.currentTime = buffer.buffered.start(0);
        bytes = null;
        continue;
      }
    }
    if (!sought) await nextEvent(video, 'timeupdate', 'seeking', 'emptied');
  }
}

// Rejects with Unplayable for a title of another make, and with another Error when a download fails.
export async function playRenditions(video, url, kind) {
  const streams = await (kind === 'hls' ? readHls(url) : readDash(url));
  if (!streams.length || streams.some(stream => !stream.init || !stream.segments.length))
    throw new Unplayable('it is not fragmented');
  for (const stream of streams) {
    stream.initBytes = await download(stream.init);
    if (!MediaSource.isTypeSupported(stream.type ?? '')) stream.type = sniffType(stream.initBytes);
    if (!MediaSource.isTypeSupported(stream.type)) throw new Unplayable(stream.type);
  }
  const media = new MediaSource();
  video.src = URL.createObjectURL(media);
  await nextEvent(media, 'sourceopen');
  media.duration = Math.max(...streams.map(stream => stream.duration));
  streams.forEach(stream => (stream.buffer = media.addSourceBuffer(stream.type)));
  const onLast = () => media.readyState === 'open' && streams.every(each => each.complete) && media.endOfStream();
  await Promise.all(streams.map(stream => feed(video, media, stream, onLast)));
}
