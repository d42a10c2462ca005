// One card a station, the worst first.

import { get } from "../common/api.js";
import { h, put, route } from "../common/dom.js";
import { NONE, bytes, duration, percent, period, whole } from "../common/format.js";
import { t } from "../common/language.js";
import { problem } from "../common/terms.js";
import { badge, empty, facts, note } from "../common/widgets.js";
import { coveragePlot } from "../plots/series.js";
import { asShown, sum, worstFirst } from "./headlines.js";

function sensorFacts(station, site) {
  const heard = station.clock_ok != null;
  const steps = station.clock_steps > 0 && `; ${t("steps: {n}", { n: station.clock_steps })}`;
  return [
    [site.live ? t("Age of data") : t("Missing at end"), duration(station.data_age_s)],
    [t("Gaps"), heard ? whole(station.gaps) : NONE],
    [t("Clock"), !heard ? NONE : station.clock_ok ? t("in time") : t("doubtful"), steps],
    [t("Drift"), heard ? station.drifting.join(", ") || t("none") : NONE],
    ["RSAM", station.rsam >= 1 || station.rsam == null ? whole(station.rsam) : station.rsam.toPrecision(2)],
    [
      t("Detections"),
      h(
        "a",
        { href: !site.standalone && route("detections", { station: station.code }) },
        whole(station.detections),
      ),
    ],
  ];
}

const agentFacts = (station) => [
  [t("Backlog"), whole(station.backlog), station.backlog > 0 && [" ", note(bytes(station.backlog_bytes))]],
  [t("Sent today"), bytes(station.sent_bytes_today)],
  [t("Lost"), station.lost ? whole(sum(Object.values(station.lost))) : NONE],
  [t("Load"), station.load > 0 && station.load < 0.01 ? "< 1%" : percent(station.load)],
  [t("Bundle"), station.bundle ? h("code", {}, station.bundle) : station.lost ? t("none") : NONE],
];

export function stationCards(data, site) {
  const stationCard = (station) => {
    const problems = station.problems.map(problem);
    return h(
      "section",
      { class: `card station-card ${station.state}`, "data-station": station.code },
      h("div", { class: "card-head" }, h("h2", {}, station.code), badge(station.state)),
      problems.length > 0 && h("p", { class: "problems" }, problems.join(" · ")),
      coveragePlot(data, data.bins, station.data_s, site.live),
      facts(...sensorFacts(station, site), ...(site.live || station.lost ? agentFacts(station) : [])),
      station.notes.map((text) => note(text)),
    );
  };
  return h(
    "div",
    { class: `station-cards ${site.live ? "" : "replayed"}` },
    worstFirst(asShown(data.stations, site)).map(stationCard),
  );
}

export function stationsView(root, _, site) {
  async function refresh() {
    const data = await get("internal/stations");
    put(
      root,
      h(
        "div",
        { class: "bar" },
        h("h1", {}, t("Stations")),
        note(
          t("Strips (data received), gaps and detections cover {period}", {
            period: period(data.start_s, data.end_s),
          }),
        ),
      ),
      data.stations.length ? stationCards(data, site) : empty(t("No station has reported yet.")),
    );
  }

  return { refresh };
}
