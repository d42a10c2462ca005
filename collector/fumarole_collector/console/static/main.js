// The frame around the views: routing, the header, and the pulse that keeps a page live.
//
// A view is `(root, parameters, site) => ({ refresh, onKey? })`. `site` is the latest pulse.

import { Refused, get } from "./common/api.js";
import { h, put, route } from "./common/dom.js";
import { stamp } from "./common/format.js";
import { t } from "./common/language.js";
import { empty, languageButton } from "./common/widgets.js";
import { detectionsView } from "./views/detections.js";
import { eventView } from "./views/event.js";
import { eventsView } from "./views/events.js";
import { familiesView } from "./views/families.js";
import { accountButton } from "./views/login.js";
import { overviewView } from "./views/overview.js";
import { reviewView } from "./views/queue.js";
import { referenceView } from "./views/reference.js";
import { stationsView } from "./views/stations.js";

const PULSE_MS = 2000;
const STALE_MS = 15000; // ages and RSAM move on even when no event does
const VIEWS = new Map([
  ["", overviewView],
  ["events", eventsView],
  ["detections", detectionsView],
  ["review", reviewView],
  ["stations", stationsView],
  ["families", familiesView],
  ["api", referenceView],
]);

const site = { problems: [] };
const clock = h("span", { class: "clock" });
let view, section, shown, inHeader, lost;

const headerState = () => `${site.user} ${site.open_alerts}`;

function drawHeader() {
  inHeader = headerState();
  const link = (path, name, count) =>
    h(
      "a",
      {
        href: route(path),
        "aria-current": (section === "detections" ? "events" : section) === path && "page",
      },
      name,
      count > 0 && h("b", { class: "count" }, count),
    );
  document.title = `${site.open_alerts ? `(${site.open_alerts}) ` : ""}${site.title ? `${site.title} · ` : ""}Fumarole`;
  put(
    document.querySelector("header"),
    h(
      "a",
      { class: "brand", href: "#/" },
      h("img", { src: "icon.svg", alt: "" }),
      h("b", {}, site.title || "Fumarole"),
    ),
    h(
      "nav",
      {},
      link("", t("Overview"), site.open_alerts),
      link("events", t("Events")),
      link("review", t("Review")),
      link("stations", t("Stations")),
      link("families", t("Families")),
    ),
    h("div", { class: "tools" }, clock, languageButton(navigate), accountButton(site)),
  );
  put(
    document.querySelector("footer"),
    t("Alerts are advice to an observatory, not an eruption forecast."),
    " ",
    h("a", { href: route("api") }, "API"),
  );
}

function drawState() {
  const mode = lost ? t("Offline") : site.live ? t("Live") : t("Replay");
  clock.className = `clock ${lost ? "lost" : site.live ? "live" : ""}`;
  put(clock, mode, site.live && !lost && h("time", {}, ` ${stamp(site.now_s).slice(11)} UTC`));
  const since = site.live ? ` ${t("What you see is from {time} UTC.", { time: stamp(site.now_s) })}` : "";
  const messages = lost
    ? [t("The collector does not answer.") + since]
    : site.problems.map((reason) => t("The collector has a problem: {reason}", { reason }));
  const banners = document.getElementById("banners");
  if (banners.textContent !== messages.join(""))
    put(
      banners,
      messages.map((message) => h("p", {}, message)),
    );
  document.body.classList.toggle("lost", Boolean(lost));
}

async function refresh() {
  const { root, refresh: update } = view;
  shown = { revision: site.revision, at: Date.now() };
  try {
    await update();
  } catch (error) {
    if (!(error instanceof Refused)) {
      shown = null;
      throw error;
    }
    put(
      root,
      empty(
        error.status === 404 ? t("There is no such event. Later picks may have undone it.") : error.message,
      ),
    );
    view.failed = error.status >= 500;
  }
}

function navigate() {
  const [path, search] = location.hash.replace(/^#\/?/, "").split("?");
  const [name, id] = path.split("/");
  const root = h("div", { class: `view ${id ? "event" : name || "overview"}` });
  const open = name === "events" && id ? eventView : (VIEWS.get(name) ?? overviewView);
  section = name;
  view = { root, ...open(root, { ...Object.fromEntries(new URLSearchParams(search)), id }, site) };
  put(document.querySelector("main"), root);
  drawHeader();
  drawState();
  return refresh();
}

async function pulse() {
  Object.assign(site, await get("internal/pulse"));
  const changed = inHeader !== headerState();
  const stale =
    !shown || changed || shown.revision !== site.revision || (site.live && Date.now() - shown.at > STALE_MS);
  const choosing = document.activeElement.matches("select:hover"); // a redraw would close its list
  if (changed) drawHeader();
  if (!view || view.failed) await navigate();
  else if (stale && !choosing) await refresh();
}

async function keepLive() {
  try {
    await pulse();
    lost = false;
  } catch (error) {
    lost = true;
    console.error(error);
  }
  drawState();
  setTimeout(keepLive, PULSE_MS);
}

addEventListener("hashchange", navigate);
addEventListener("keydown", (press) => {
  const typing = press.target.closest("input, select, textarea, dialog");
  if (!typing && !press.ctrlKey && !press.metaKey && !press.altKey && view?.onKey?.(press))
    press.preventDefault();
});
keepLive();
