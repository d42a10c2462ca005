// The record section and spectrogram, and moving a pick on them.

import { get } from "../common/api.js";
import { h, put } from "../common/dom.js";
import { fixed, iso, seconds } from "../common/format.js";
import { t } from "../common/language.js";
import { card, empty, note } from "../common/widgets.js";
import { recordPlot, spectrogramPlot } from "../plots/waveforms.js";
import { keyButton } from "./decision.js";

const STEP_S = 0.01;
const ZOOMED_S = 4;

// `save(pick)` moves a pick and relocates; `reload()` fetches the record again with the new `options`.
export function recordPanel(save, reload) {
  const options = { filtered: true, component: 0 };
  const [element, tools, spectrum] = [h("div", { class: "stack" }), h("div", { class: "buttons" }), h("div")];
  let record, section, spectrogram, station, selected, zoomed;

  const picks = () => record.stations.flatMap((row) => row.picks);
  const view = () => {
    const centreS =
      selected?.pick.time_s ?? Math.min(...picks().map((pick) => pick.time_s), record.end_s) + ZOOMED_S / 4;
    const window = zoomed ? [centreS - ZOOMED_S / 2, centreS + ZOOMED_S / 2] : [record.start_s, record.end_s];
    return { window, selected, station, onPoint };
  };

  function redraw() {
    const shiftS = selected && selected.time_s - selected.pick.time_s;
    put(
      tools,
      keyButton("P", t("Next pick"), () => selectNext(1)),
      keyButton("Z", zoomed ? t("Zoom out") : t("Zoom in"), KEYS.z),
      keyButton("F", options.filtered ? "1–15 Hz" : t("Unfiltered"), KEYS.f),
      record.stations.some((row) => row.components > 1) &&
        keyButton("H", [t("Vertical"), t("Horizontal 1"), t("Horizontal 2")][options.component], KEYS.h),
      selected &&
        h(
          "span",
          { class: "buttons moving" },
          h(
            "b",
            {},
            `${selected.pick.station} ${selected.pick.phase} ${shiftS > 0 ? "+" : ""}${fixed(shiftS, 2, " s")}`,
          ),
          h("button", { onclick: () => nudge(-1), "aria-label": t("Earlier") }, "←"),
          h("button", { onclick: () => nudge(1), "aria-label": t("Later") }, "→"),
          keyButton("⏎", t("Relocate"), relocate, { class: "primary", disabled: !shiftS }),
        ),
    );
    section.redraw();
    spectrogram?.redraw();
  }

  async function showSpectrogram() {
    const wanted = station;
    const data =
      wanted &&
      (await get(`internal/events/${record.event.id}/spectrogram`, {
        station: wanted,
        component: options.component,
      }));
    if (wanted !== station) return;
    spectrogram = data ? spectrogramPlot(data, view) : null;
    put(spectrum, card(t("Spectrogram"), note(station), spectrogram ?? empty(t("no waveform received"))));
  }

  function select(code, pick) {
    selected = pick && { pick, time_s: pick.time_s };
    if (code !== station) {
      station = code;
      showSpectrogram();
    }
    redraw();
  }

  function selectNext(step) {
    const all = picks();
    const pick = all.at((all.indexOf(selected?.pick) + step) % all.length);
    if (pick) select(pick.station, pick);
  }

  // The first touch on a row takes up its nearest pick, and the next puts it down.
  function onPoint(row, timeS) {
    if (selected?.pick.station === row.station) return nudge(Math.round((timeS - selected.time_s) / STEP_S));
    return select(
      row.station,
      row.picks.toSorted((a, b) => Math.abs(a.time_s - timeS) - Math.abs(b.time_s - timeS))[0],
    );
  }

  function nudge(steps) {
    selected.time_s += steps * STEP_S;
    redraw();
  }

  async function relocate() {
    const { pick, time_s } = selected;
    if (
      time_s !== pick.time_s &&
      (await save({
        station: pick.station,
        phase: pick.phase,
        time: iso(seconds(record.event.time) + time_s),
      }))
    )
      select(station, null);
  }

  const KEYS = {
    p: (press) => selectNext(press.shiftKey ? -1 : 1),
    z: () => ((zoomed = !zoomed), redraw()),
    f: () => ((options.filtered = !options.filtered), reload()),
    h: () => ((options.component = (options.component + 1) % 3), reload()),
  };
  const KEYS_WITH_PICK = {
    arrowup: () => selectNext(-1),
    arrowdown: () => selectNext(1),
    arrowleft: (press) => nudge(press.shiftKey ? -10 : -1),
    arrowright: (press) => nudge(press.shiftKey ? 10 : 1),
    enter: relocate,
    escape: () => select(station, null),
  };

  function onKey(press) {
    const action = KEYS[press.key.toLowerCase()] ?? (selected && KEYS_WITH_PICK[press.key.toLowerCase()]);
    if (action) action(press);
    return Boolean(action);
  }

  // A live update keeps the pick that the analyst is moving, even if the origin has shifted under it.
  function carrySelection(next) {
    const pick = next.stations
      .flatMap((row) => row.picks)
      .find((each) => each.station === selected.pick.station && each.phase === selected.pick.phase);
    return pick && { pick, time_s: pick.time_s + (selected.time_s - selected.pick.time_s) };
  }

  async function show(next) {
    selected &&= carrySelection(next);
    record = next;
    const drawn = record.stations.filter((row) => row.runs.length);
    station ??= (drawn.find((row) => row.picks.length) ?? drawn[0])?.station;
    section = recordPlot(record.stations, view);
    put(
      element,
      card(t("Record section"), note(t("solid: picked · dashed: predicted")), tools, section),
      spectrum,
    );
    redraw();
    await showSpectrogram();
  }

  return { element, options, show, onKey };
}
