// The page for the person on duty.

import { get } from "../common/api.js";
import { go, h, put, route } from "../common/dom.js";
import { duration, period, seconds, stamp, whole } from "../common/format.js";
import { t } from "../common/language.js";
import { alertText } from "../common/terms.js";
import { card, classChip, dropDown, empty, eventTable, note, tabs } from "../common/widgets.js";
import { mapAndSection, newCamera } from "../plots/map.js";
import { countPlot, rsamPlot, ssamPlot, tremorPlot } from "../plots/series.js";
import { asShown, classTotals, headlines, sum } from "./headlines.js";

const SPANS_H = [1, 6, 24, 168, 720, 0];
const LATEST = 6;

export function mapCard(data, site, camera) {
  const { events, sources } = data;
  const stations = asShown(data.stations, site);
  if (!stations.some((station) => station.latitude != null)) return null;
  const total = sum(Object.values(data.counts).flat());
  const aside =
    total > events.length &&
    note(t("the newest {n} of {total}", { n: whole(events.length), total: whole(total) }));
  return card(
    t("Map and depth section"),
    aside,
    mapAndSection({ events, sources, stations, camera, tiles: site.tiles, linked: !site.standalone }),
    note(
      t("Size shows magnitude; hollow, a poor location. The newest have 90% ellipses and bars."),
      sources.length > 0 && ` ${t("Diamonds are tremor and emergent signals.")}`,
      site.tiles && ` ${site.tiles_credit}`,
    ),
  );
}

export function activityCard(data, stationChooser) {
  const { amplitudes, episodes, bins } = data;
  const totals = classTotals(data.counts);
  const part = (title, ...aside) => h("div", { class: "card-head" }, h("h2", {}, title), aside);
  const sampled =
    amplitudes.sampled_s &&
    `; ${t("first {part} of every {whole}", { part: duration(amplitudes.sampled_s), whole: duration(amplitudes.bins.width_s) })}`;
  const any = (rows) => rows.flat().some((value) => value > 0);
  return card(
    t("Events per {time}", { time: duration(bins.width_s) }),
    h(
      "div",
      { class: "legend" },
      totals.map(([label, count]) => h("span", {}, classChip(label), " ", note(whole(count)))),
    ),
    countPlot(
      data,
      bins,
      totals.map(([label]) => [label, data.counts[label]]),
    ),
    part(
      ["RSAM ", note(t("counts; other stations in grey"), sampled)],
      stationChooser ?? note(amplitudes.station),
    ),
    any(Object.values(amplitudes.rsam))
      ? rsamPlot(data, amplitudes)
      : empty(t("No amplitudes were received in this period.")),
    any(amplitudes.ssam) && [
      part(["SSAM ", note(t("Hz; brighter is stronger"))], note(amplitudes.station)),
      ssamPlot(data, amplitudes),
    ],
    part(t("Tremor"), !episodes.length && note(t("no episode reported"))),
    episodes.length > 0 && tremorPlot(data, episodes),
  );
}

function alertsCard({ alerts, undelivered }) {
  const item = (alert) => {
    const [title, detail] = alertText(alert);
    const when = alert.closed
      ? period(seconds(alert.opened), seconds(alert.closed))
      : t("since {time} UTC", { time: stamp(seconds(alert.opened), 16) });
    const name =
      alert.rule === "large_event" ? h("a", { href: route(`events/${alert.subject}`) }, title) : title;
    return h(
      "li",
      {},
      h("span", { class: `badge ${alert.closed ? "" : "silent"}` }, alert.closed ? t("ended") : t("open")),
      h("div", {}, h("b", {}, name), h("br"), note(`${detail} · ${when}`)),
    );
  };
  return card(
    t("Alerts"),
    undelivered > 0 &&
      h("span", { class: "badge warning" }, t("notices not yet delivered: {n}", { n: undelivered })),
    alerts.length
      ? h("ul", { class: "alerts" }, alerts.map(item))
      : empty(
          t("No alert has been raised."),
          h("br"),
          note(t("The rules watch for swarms, high RSAM, tremor, large events and silent stations.")),
        ),
  );
}

export function overviewView(root, parameters, site) {
  const camera = newCamera();
  const hours = Number(parameters.hours ?? (site.live ? 24 : 0));
  const spanName = (each) => (each ? duration(each * 3600) : t("All"));

  async function refresh() {
    const data = await get("internal/overview", { hours: hours || null, station: parameters.station });
    const alerting = site.live || data.alerts.length > 0;
    const onchange = (change) => go("", { ...parameters, station: change.target.value });
    const chooser =
      data.amplitudes.station &&
      dropDown(
        { "aria-label": t("Station"), onchange },
        data.stations.map(({ code }) => [code, code]),
        data.amplitudes.station,
      );
    put(
      root,
      headlines(data, site),
      h(
        "div",
        { class: "bar" },
        h("h1", {}, period(data.start_s, data.end_s)),
        tabs(
          SPANS_H.map((each) => [spanName(each), route("", { ...parameters, hours: each }), each === hours]),
        ),
      ),
      h("div", { class: "columns" }, mapCard(data, site, camera), activityCard(data, chooser)),
      h(
        "div",
        { class: "columns" },
        card(
          t("Latest events"),
          h("a", { href: route("events") }, t("All events")),
          data.events.length
            ? eventTable(data.events.slice(0, LATEST), { brief: alerting })
            : empty(t("No event was located in this period.")),
        ),
        alerting && alertsCard(data),
      ),
    );
  }

  return { refresh };
}
