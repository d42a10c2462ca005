// The two answers at the top of the overview: what the volcano is doing, and whether the network can tell.

import { h, route } from "../common/dom.js";
import { NONE, duration, magnitude, seconds, stamp, stationName, whole } from "../common/format.js";
import { t } from "../common/language.js";
import { alertText, problem, term } from "../common/terms.js";
import { classChip, facts } from "../common/widgets.js";

const FEWEST_TO_LOCATE = 3;
const MOST_CHIPS = 24;
const WORST_FIRST = ["silent", "warning", "ok"];

export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const classTotals = (counts) => Object.entries(counts).map(([label, each]) => [label, sum(each)]).sort((a, b) => b[1] - a[1]);
export const worstFirst = (stations) => stations.toSorted((a, b) => WORST_FIRST.indexOf(a.state) - WORST_FIRST.indexOf(b.state));

const headline = (tone, subject, answer, ...body) =>
  h("section", { class: `card headline ${tone}` }, h("h2", {}, subject), h("p", { class: "answer" }, answer), body);

function volcanoAnswer(data, site, total, blind) {
  const open = data.alerts.filter((alert) => !alert.closed && alert.rule !== "silent_station");
  if (open.length) return ["bad", [...new Set(open.map((alert) => alertText(alert)[0]))].join(" · ")];
  if (!site.live) return ["plain", total === 1 ? t("1 event located") : t("{n} events located", { n: whole(total) })];
  return blind ? ["doubt", t("Unknown: too little data is arriving")] : ["good", t("No alert is open")];
}

function volcano(data, site, blind) {
  const totals = classTotals(data.counts);
  const total = sum(totals.map(([, count]) => count));
  const lastS = data.events.length ? seconds(data.events[0].time) : null;
  const last = lastS == null ? NONE : site.live ? t("{time} ago", { time: duration(data.end_s - lastS) }) : stamp(lastS).slice(11);
  const [tone, answer] = volcanoAnswer(data, site, total, blind);
  return headline(tone, t("Volcano"), answer, facts(
    [t("Events in {time}", { time: duration(data.end_s - data.start_s) }), whole(total)],
    [t("Most common"), total ? classChip(totals[0][0]) : NONE],
    [t("Largest"), data.largest ? magnitude(data.largest) : NONE],
    [t("Latest"), last]));
}

function network({ stations }, site, recording, blind) {
  const counts = { n: recording, total: stations.length };
  const answer = site.live ? t("{n} of {total} stations are recording", counts) : t("{n} of {total} stations recorded to the end", counts);
  const tone = blind && site.live ? "bad" : stations.every((station) => station.state === "ok") ? "good" : "doubt";
  const chip = (station) => h("a", { class: `badge ${station.state}`, href: !site.standalone && route("stations"), title: term(station.state) },
    h("b", {}, stationName(station.code)),
    station.state === "silent" && station.data_age_s != null && site.live ? ` ${term("silent")} ${duration(station.data_age_s)}`
      : station.state === "silent" && !site.live ? ` ${station.data_age_s == null ? t("no data") : t("ended early")}`
      : station.problems.length > 0 && ` ${problem(station.problems[0])}`);
  return headline(tone, t("Network"), answer,
    h("div", { class: "badges" }, worstFirst(stations).slice(0, MOST_CHIPS).map(chip), stations.length > MOST_CHIPS && `+${stations.length - MOST_CHIPS}`));
}

export function headlines(data, site) {
  const recording = data.stations.filter((station) => station.recording).length;
  const blind = recording < Math.max(1, Math.min(FEWEST_TO_LOCATE, data.stations.length));
  return h("div", { class: "columns" }, volcano(data, site, blind || site.problems?.length > 0), network(data, site, recording, blind));
}
