// The player page: starts the title, says why the viewer is waiting, and recovers from a lost connection.
import {playRenditions, Unplayable} from './renditions.js';

const video = document.querySelector('video');
const notice = document.querySelector('#notice');
const here = location.origin + location.pathname; // without any user name and password
const source = new URL(video.dataset.source, here).href;
let failed = false, pacedRate = 1;

const pause = seconds => new Promise(resolve => setTimeout(resolve, seconds * 1000));

function tell(heading, detail = '') {
  notice.hidden = !heading;
  notice.querySelector('strong').textContent = heading;
  notice.querySelector('span').textContent = detail;
}

function describeWait(seconds) {
  if (seconds === null) return 'Getting this title ready';
  if (seconds < 90) return `Starts in about ${Math.max(1, Math.round(seconds))} s`;
  const time = new Date(Date.now() + seconds * 1000).toLocaleTimeString([], {timeStyle: 'short'});
  return `Starts in about ${Math.round(seconds / 60)} min, at ${time}`;
}

async function watchWaits() {
  const starved = () => !failed && video.readyState < video.HAVE_CURRENT_DATA + !video.paused;
  for (;; await pause(1)) {
    if (!starved()) continue;
    const wait = await fetch(new URL(video.dataset.wait, here)).then(answer => answer.json()).catch(() => ({}));
    if (starved()) tell(wait.waiting ? describeWait(wait.ready_in_s) : '', wait.reason);
  }
}

function tellUnplayable() {
  tell('This browser cannot play this format', 'Open the address below in VLC or mpv.');
}

// A media element does not say why it failed, so ask the edge.
async function recover(error) {
  if (failed) return;
  failed = true;
  const interrupted = error.code === MediaError.MEDIA_ERR_NETWORK || error instanceof Error;
  if (error instanceof Unplayable) return tellUnplayable();
  const position = video.currentTime;
  const answer = await fetch(source, {headers: {Range: 'bytes=0-0'}, cache: 'no-store'}).catch(() => null);
  if (answer?.ok && !interrupted) return tellUnplayable();
  const reason = answer?.ok ? 'The connection was lost.' : await answer?.text() ?? 'The edge does not answer.';
  if (answer?.status >= 400 && answer.status < 500) return tell('This title cannot be played', reason);
  for (let left = Number(answer?.headers.get('Retry-After')) || 3; left > 0; left--) {
    tell(`Trying again in ${left} s`, reason);
    await pause(1);
  }
  start(position);
}

function start(position) {
  failed = false;
  tell('');
  const kind = video.dataset.kind;
  const native = () => (video.src = pacedRate > 1 ? `${source}?rate=${pacedRate}` : source);
  if (kind === 'file' || !window.MediaSource) {
    native();
  } else {
    playRenditions(video, source, kind).catch(error => {
      const hasOwnHls = kind === 'hls' && video.canPlayType('application/vnd.apple.mpegurl');
      if (error instanceof Unplayable && hasOwnHls) native();
      else recover(error);
    });
  }
  if (position) video.addEventListener('loadedmetadata', () => (video.currentTime = position), {once: true});
}

// The edge paces a file by its playing speed, so it must hear of a higher one.
function followRate() {
  if (video.dataset.kind !== 'file' || video.playbackRate <= pacedRate) return;
  video.defaultPlaybackRate = pacedRate = video.playbackRate;
  video.autoplay = !video.paused;
  start(video.currentTime);
}

// Browsers read only WebVTT, which SubRip becomes with a heading and full stops in its times.
async function loadSubRip(track) {
  const bytes = await (await fetch(new URL(track.dataset.subrip, here))).arrayBuffer();
  const marked = {0xfffe: 'utf-16le', 0xfeff: 'utf-16be'}[bytes.byteLength > 1 && new DataView(bytes).getUint16(0)];
  let text;
  try {
    text = new TextDecoder(marked ?? 'utf-8', {fatal: true}).decode(bytes);
  } catch {
    text = new TextDecoder('windows-1252').decode(bytes);
  }
  const cues = text.replace(/^.*-->.*$/gm, times => times.replaceAll(',', '.'));
  track.src = URL.createObjectURL(new Blob([`WEBVTT\n\n${cues}`], {type: 'text/vtt'}));
}

function offerAddress() {
  const address = document.querySelector('#address'), button = document.querySelector('#copy');
  address.value = source;
  button.addEventListener('click', () => {
    address.select();
    // The clipboard API is missing from pages served over plain HTTP.
    if (document.execCommand('copy')) button.textContent = 'Copied';
  });
}

video.addEventListener('error', () => recover(video.error));
for (const event of ['canplay', 'playing']) video.addEventListener(event, () => failed || tell(''));
video.addEventListener('ratechange', followRate);
document.querySelectorAll('track[data-subrip]').forEach(loadSubRip);
offerAddress();
start(Number(new URLSearchParams(location.hash.slice(1)).get('t')));
watchWaits();
