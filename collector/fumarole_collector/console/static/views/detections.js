// What stations detected that joined no event: too small to locate, or local noise.

import { get } from "../common/api.js";
import { h, put, route } from "../common/dom.js";
import { compact, fixed, stationName } from "../common/format.js";
import { t } from "../common/language.js";
import { card, classChip, empty, note, stackedTime, table } from "../common/widgets.js";
import { wigglePlot } from "../plots/waveforms.js";
import { listTabs } from "./events.js";

export function detectionsView(root, parameters) {
  const { station } = parameters;
  const columns = [
    [t("Time (UTC)"), (row) => stackedTime(row.time_s)],
    [
      t("Station"),
      (row) => h("a", { href: route("detections", { station: row.station }) }, stationName(row.station)),
    ],
    [t("Class"), (row) => classChip(row.label)],
    [t("Duration"), (row) => fixed(row.duration_s, 1, " s"), "number wide"],
    [t("Amplitude"), (row) => compact(row.amplitude), "number wide"],
    ["SNR", (row) => fixed(row.snr, 1), "number"],
    [
      t("Waveform"),
      (row) => (row.waveform ? wigglePlot(row.waveform, t("Waveform"), 26) : note(t("not sent"))),
      "fill",
    ],
  ];

  async function refresh() {
    const { detections, older_s } = await get("internal/detections", parameters);
    put(
      root,
      listTabs("detections"),
      card(
        [t("Detections that joined no event"), station && ` · ${station}`],
        station && h("a", { href: route("detections") }, t("All stations")),
        detections.length ? table(columns, detections) : empty(t("None in this stretch of time.")),
        older_s != null &&
          h(
            "div",
            { class: "pager" },
            h(
              "a",
              { class: "button", href: route("detections", { station, before_s: older_s }) },
              t("Older"),
            ),
          ),
      ),
    );
  }

  return { refresh };
}
