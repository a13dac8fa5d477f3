// Shows the view that the address names, and refreshes it. A view has a `label`, and an async
// `draw(status, settings)` that gives its elements.

import {Refusal, Silence, address, addressWith, get, place} from "./api.js";
import {paintCharts} from "./charts.js";
import {h, patch} from "./dom.js";
import {clock} from "./units.js";
import * as cost from "./cost.js";
import * as libraries from "./libraries.js";
import * as outage from "./outage.js";
import * as overview from "./overview.js";
import * as titles from "./titles.js";
import * as whatIf from "./what-if.js";

const VIEWS = new Map(Object.entries({overview, outage, cost, libraries, titles, "what-if": whatIf}));
const REFRESH_MS = 2000, TYPING_MS = 300;

const main = document.querySelector("main");
let timer, round = 0, heardS = null;

const viewName = () => (VIEWS.has(place().view) ? place().view : "overview");

function showLink(state, tone, ...trouble) {
  const link = document.getElementById("link"), banner = document.getElementById("trouble");
  link.className = `pill ${tone}`;
  link.textContent = state;
  banner.hidden = !trouble.length;
  patch(banner, h(`p.${tone}`, trouble));
  main.classList.toggle("stale", trouble.length > 0);
}

function showFailure(error) {
  const age = heardS && main.hasChildNodes() ? ` The figures below are from ${clock(heardS, {second: true})}.` : "";
  if (error instanceof Silence) {
    showLink("Away", "bad", h("strong", "The coordinator does not answer."),
      ` Edges go on playing without it. This page keeps trying.${age}`);
  } else if (error.status === 401) {
    showLink("Closed", "warn", h("strong", "This dashboard needs the admin token."), " ",
      h("a", {href: location.pathname}, "Sign in"), ` with any user name, and the token as the password.${age}`);
  } else {
    showLink("Failed", "warn", h("strong", "This view could not be refreshed: "), `${error.message}.${age}`);
    if (!(error instanceof Refusal)) console.error(error);
  }
}

function refreshIn(delayMs) {
  clearTimeout(timer);
  round++;
  if (!document.hidden || !heardS) timer = setTimeout(refresh, delayMs, round);
}

// An answer that a later round has overtaken is dropped.
async function refresh(ownRound) {
  try {
    const status = await get("status");
    const content = await VIEWS.get(viewName()).draw(status, place().settings);
    if (ownRound !== round) return;
    patch(main, content);
    paintCharts(main);
    main.dataset.view = viewName();
    heardS = Date.now() / 1000;
    document.getElementById("release").textContent = `coldreel ${status.release}`;
    showLink("Live", "good");
  } catch (error) {
    if (ownRound !== round) return;
    showFailure(error);
    if (error.status === 401) return; // each try would make the browser ask again
  }
  refreshIn(REFRESH_MS);
}

function navigate() {
  const current = viewName(), {span} = place().settings;
  document.title = `${VIEWS.get(current).label} · coldreel`;
  patch(document.querySelector("nav"), [...VIEWS].map(([name, view]) =>
    h("a", {href: address(name, {span}), "aria-current": name === current && "page"}, view.label)));
  if (main.dataset.view !== current) {
    main.replaceChildren();
    delete main.dataset.view;
  }
  for (const field of main.querySelectorAll("input, select")) field.value = place().settings[field.name] ?? "";
  refreshIn(0);
}

// A field is the setting of its name.
main.addEventListener("input", ({target}) => {
  const changed = addressWith({[target.name]: target.value.trim(), page: ""});
  history.replaceState(null, "", location.href.split("#")[0] + changed);
  refreshIn(TYPING_MS);
});
addEventListener("hashchange", navigate);
document.addEventListener("visibilitychange", () => refreshIn(0));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => paintCharts(main));
navigate();
