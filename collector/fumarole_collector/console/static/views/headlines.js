// The two answers at the top of the overview: what the volcano is doing, and whether the network can tell.

import { h, route } from "../common/dom.js";
import { NONE, duration, magnitude, seconds, stamp, stationName, whole } from "../common/format.js";
import { t } from "../common/language.js";
import { alertText, problem, term } from "../common/terms.js";
import { classChip, facts, note } from "../common/widgets.js";

const FEWEST_TO_LOCATE = 3;
const MOST_CHIPS = 24;
const WORST_FIRST = ["silent", "warning", "ended", "ok"];

export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const classTotals = (counts) =>
  Object.entries(counts)
    .map(([label, each]) => [label, sum(each)])
    .sort((a, b) => b[1] - a[1]);
export const worstFirst = (stations) =>
  stations.toSorted((a, b) => WORST_FIRST.indexOf(a.state) - WORST_FIRST.indexOf(b.state));

// In a replay, a station whose files end before the others' has not fallen silent.
export const asShown = (stations, site) =>
  stations.map((station) =>
    site.live || station.state !== "silent"
      ? station
      : station.data_age_s == null
        ? { ...station, problems: ["no_data"] }
        : { ...station, state: "ended", problems: [] },
  );

const headline = (tone, subject, answer, ...body) =>
  h(
    "section",
    { class: `card headline ${tone}` },
    h("h2", {}, subject),
    h("p", { class: "answer" }, answer),
    body,
  );

function volcanoAnswer(data, site, total, blind) {
  const open = data.alerts.filter((alert) => !alert.closed && alert.rule !== "silent_station");
  if (open.length) return ["bad", [...new Set(open.map((alert) => alertText(alert)[0]))].join(" · ")];
  if (site.live && blind) return ["doubt", t("Unknown: too little data is arriving")];
  if (!total && data.stations.filter((station) => station.latitude != null).length < FEWEST_TO_LOCATE)
    return ["doubt", t("Locating needs three stations with coordinates")];
  if (site.live) return ["good", t("No alert is open")];
  return ["plain", total === 1 ? t("1 event located") : t("{n} events located", { n: whole(total) })];
}

function volcano(data, site, blind) {
  const totals = classTotals(data.counts);
  const total = sum(totals.map(([, count]) => count));
  const lastS = data.events.length ? seconds(data.events[0].time) : null;
  const last =
    lastS == null
      ? NONE
      : site.live
        ? t("{time} ago", { time: duration(data.end_s - lastS) })
        : stamp(lastS).slice(data.end_s - data.start_s > 86400 ? 0 : 11);
  const [tone, answer] = volcanoAnswer(data, site, total, blind);
  const shaking = site.live ? data.episodes.filter((episode) => episode.ongoing).length : 0;
  const tremor =
    shaking > 0 &&
    h(
      "span",
      { class: "badge warning" },
      t("tremor now on {n} of {total} stations", { n: shaking, total: data.stations.length }),
    );
  return headline(
    tone,
    t("Volcano"),
    [answer, " ", tremor],
    facts(
      [t("Events in {time}", { time: duration(data.end_s - data.start_s) }), whole(total)],
      [t("Most common"), total ? classChip(totals[0][0]) : NONE],
      [t("Largest"), data.largest ? magnitude(data.largest) : NONE],
      [t("Latest"), last],
    ),
  );
}

function stationChip(station, site) {
  const silence =
    station.state === "silent" &&
    station.data_age_s != null &&
    `${term("silent")} ${duration(station.data_age_s)}`;
  const trouble = silence || (station.problems.length > 0 && problem(station.problems[0]));
  return h(
    "a",
    {
      class: `badge ${station.state}`,
      href: !site.standalone && route("stations"),
      title: term(station.state),
    },
    h("b", {}, stationName(station.code)),
    trouble && ` ${trouble}`,
  );
}

function network(stations, site, recording, blind) {
  const count = (state) => stations.filter((station) => station.state === state).length;
  const total = stations.length;
  const answer = site.live
    ? t("{n} of {total} stations are recording", { n: recording, total })
    : t("{n} of {total} stations gave data", { n: total - count("silent"), total });
  const tone = blind && site.live ? "bad" : count("silent") + count("warning") ? "doubt" : "good";
  const chips = worstFirst(stations)
    .slice(0, MOST_CHIPS)
    .map((station) => stationChip(station, site));
  return headline(
    tone,
    t("Network"),
    answer,
    h(
      "div",
      { class: "badges" },
      chips,
      total > MOST_CHIPS && `+${total - MOST_CHIPS}`,
      count("ended") > 0 && note(t("grey: its record ends early")),
    ),
  );
}

export function headlines(data, site) {
  const recording = data.stations.filter((station) => station.recording).length;
  const blind = recording < Math.max(1, Math.min(FEWEST_TO_LOCATE, data.stations.length));
  return h(
    "div",
    { class: "columns" },
    volcano(data, site, blind || site.problems?.length > 0),
    network(asShown(data.stations, site), site, recording, blind),
  );
}
