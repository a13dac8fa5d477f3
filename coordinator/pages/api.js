// The coordinator's API, and the view's settings, which live in the address: #outage?span=1h.

const PATIENCE_MS = 10000;

// An answer other than 200. Any other failure of `get` means that there was no answer.
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}
export class Silence extends Error {}

export async function get(route, query = {}) {
  // Not relative to the page's own address, which fetch refuses if it holds a password.
  const url = new URL(`api/v1/${route}?${new URLSearchParams(query)}`, location.origin + location.pathname);
  let response, body;
  try {
    response = await fetch(url, {signal: AbortSignal.timeout(PATIENCE_MS)});
    body = response.status === 401 ? {} : await response.json();
  } catch (cause) {
    throw new Silence("no answer", {cause});
  }
  if (!response.ok) throw new Refusal(response.status, body.error);
  return body;
}

export function place() {
  const [, view, query] = location.hash.match(/^#?([^?]*)\??(.*)/);
  return {view, settings: Object.fromEntries(new URLSearchParams(query))};
}

// The address of a view with these settings; an empty one is left out.
export function address(view, settings) {
  const query = new URLSearchParams(Object.entries(settings).filter(([, value]) => value)).toString();
  return `#${view}${query && "?"}${query}`;
}

export const addressWith = changes => address(place().view, {...place().settings, ...changes});

export const SPANS = [
  {name: "5min", label: "5 min", spanS: 300, stepS: 4},
  {name: "15min", label: "15 min", spanS: 900, stepS: 10},
  {name: "1h", label: "1 h", spanS: 3600, stepS: 30},
  {name: "6h", label: "6 h", spanS: 21600, stepS: 180},
  {name: "24h", label: "24 h", spanS: 86400, stepS: 600},
  {name: "7d", label: "7 d", spanS: 604800, stepS: 3600},
  {name: "90d", label: "90 d", spanS: 7776000, stepS: 86400},
];

export const chosenSpan = () => SPANS.find(span => span.name === place().settings.span) ?? SPANS[1];

// Of one edge, or of the cluster.
export function getHistory(edge = "") {
  const {spanS, stepS} = chosenSpan();
  return get("history", {span: `${spanS}s`, step: `${stepS}s`, edge});
}
