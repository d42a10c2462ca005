// A replay's report: the console's own panels, drawn from the data inside the file.

import { h, put } from "./common/dom.js";
import { period } from "./common/format.js";
import { t } from "./common/language.js";
import { card, empty, eventTable, languageButton, note } from "./common/widgets.js";
import { newCamera } from "./plots/map.js";
import { headlines, sum } from "./views/headlines.js";
import { activityCard, mapCard } from "./views/overview.js";
import { stationCards } from "./views/stations.js";

const { overview, stations } = JSON.parse(document.getElementById("data").textContent);
const site = { live: false, standalone: true };

function draw() {
  const { events } = overview;
  put(
    document.querySelector("header"),
    h("span", { class: "brand" }, h("b", {}, `Fumarole · ${t("Replay report")}`)),
    h("div", { class: "tools" }, languageButton(draw)),
  );
  put(
    document.querySelector("main"),
    h(
      "div",
      { class: "view" },
      h("h1", {}, period(overview.start_s, overview.end_s)),
      headlines(overview, site),
      h("div", { class: "columns" }, mapCard(overview, site, newCamera()), activityCard(overview)),
      h("h1", {}, t("Stations")),
      stationCards(stations, site),
      card(
        t("Events"),
        sum(Object.values(overview.counts).flat()) > events.length &&
          note(t("The newest {n}; events.csv has them all", { n: events.length })),
        events.length ? eventTable(events, { linked: false }) : empty(t("No event was located.")),
      ),
    ),
  );
}

draw();
