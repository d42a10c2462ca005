// Plots against time. They share their margins, so that they line up one above another.

import { classColour, heat } from "../common/colours.js";
import { svg } from "../common/dom.js";
import { compact, percent, period, stamp, stationName } from "../common/format.js";
import { t } from "../common/language.js";
import { labelText } from "../common/terms.js";
import {
  backdrop,
  clipped,
  multiples,
  path,
  plot,
  roundStep,
  scale,
  text,
  timeTicks,
  tip,
  xAxis,
  yAxis,
} from "./frame.js";

const edge = (bins, n) => bins.start_s + n * bins.width_s;

function againstTime(options, { start_s, end_s }, draw) {
  return plot(options, (box) => {
    const x = scale(start_s, end_s, box.left, box.right);
    return [
      backdrop(box),
      options.margin?.bottom !== 0 && xAxis(box, x, timeTicks(x, box.width)),
      draw(box, x),
    ];
  });
}

// `series` is a list of [label, one count a bin].
export function countPlot(span, bins, series, height = 150) {
  const totals = Array.from({ length: bins.count }, (_, n) =>
    series.reduce((sum, [, counts]) => sum + counts[n], 0),
  );
  const step = Math.max(1, roundStep(Math.max(1, ...totals) / (height / 40)));
  return againstTime({ name: "counts", title: t("Events by class"), height }, span, (box, x) => {
    const y = scale(0, Math.max(1, ...totals) * 1.08, box.bottom, box.top);
    const bars = totals.map((_, n) => {
      const [left, right] = [x(edge(bins, n)), x(edge(bins, n + 1))];
      let below = 0;
      return series
        .filter(([, counts]) => counts[n])
        .map(([label, counts]) => {
          below += counts[n];
          const shape = {
            x: left + 0.5,
            y: y(below),
            width: Math.max(1, right - left - 1),
            height: y(0) - y(counts[n]),
          };
          return svg(
            "rect",
            { ...shape, fill: classColour(label) },
            tip(`${stamp(edge(bins, n), 16)} · ${labelText(label)}: ${counts[n]}`),
          );
        });
    });
    return [
      yAxis(
        box,
        y,
        multiples(0, y.high, step).map((value) => [value, compact(value)]),
      ),
      clipped(box, bars),
    ];
  });
}

function logTicks({ low, high }) {
  const decades = multiples(Math.floor(low), high, Math.ceil((high - low) / 5));
  const steps = high - low < 1.6 ? [1, 2, 5] : high - low < 2.6 ? [1, 3] : [1];
  return decades
    .flatMap((decade) => steps.map((n) => n * 10 ** decade))
    .map((value) => [Math.log10(value), compact(value)])
    .filter(([level]) => level >= low && level <= high);
}

export function rsamPlot(span, { bins, rsam, station }) {
  const levels = Object.values(rsam)
    .flat()
    .filter((value) => value > 0)
    .map(Math.log10);
  const low = Math.min(...levels) - 0.1;
  return againstTime({ name: "rsam", title: "RSAM", height: 140 }, span, (box, x) => {
    const y = scale(low, Math.max(low + 1, Math.max(...levels) + 0.1), box.bottom, box.top);
    const curve = ([code, values]) => {
      const points = values.map((value, n) => value > 0 && [x(edge(bins, n + 0.5)), y(Math.log10(value))]);
      return svg("g", { class: code === station ? "chosen" : "other" }, tip(code), path(points));
    };
    return [yAxis(box, y, logTicks(y)), clipped(box, Object.entries(rsam).reverse().map(curve))];
  });
}

export function ssamPlot(span, { bins, ssam, edges_hz }) {
  const levels = ssam
    .flat()
    .filter((value) => value > 0)
    .map(Math.log10)
    .sort((a, b) => a - b);
  const low = levels[Math.floor(levels.length * 0.02)];
  const shade = scale(low, Math.max(low + 1, levels.at(-1)), 0, 1);
  return againstTime({ name: "ssam", title: "SSAM", height: 124 }, span, (box, x) => {
    const y = scale(0, edges_hz.length - 1, box.bottom, box.top);
    const cells = ssam.map((bands, n) =>
      bands.map(
        (value, band) =>
          value > 0 &&
          svg("rect", {
            x: x(edge(bins, n)),
            y: y(band + 1),
            width: x(edge(bins, n + 1)) - x(edge(bins, n)),
            height: y(0) - y(1),
            fill: `rgb(${heat(shade(Math.log10(value))).map(Math.round)})`,
          }),
      ),
    );
    return [
      yAxis(
        box,
        y,
        edges_hz.map((hz, band) => [band, compact(hz)]),
      ),
      clipped(box, cells),
    ];
  });
}

export function tremorPlot(span, episodes) {
  const codes = [...new Set(episodes.map((episode) => episode.station))].sort();
  const row = Math.min(14, 168 / codes.length);
  return againstTime(
    { name: "tremor", title: t("Tremor"), height: 30 + row * codes.length },
    span,
    (box, x) => [
      row > 9 &&
        codes.map((code, n) => text(box.left - 6, box.top + row * (n + 0.8), stationName(code), "end")),
      clipped(
        box,
        episodes.map(({ station, time_s, end_s }) => {
          const shape = {
            x: x(time_s),
            y: box.top + row * (codes.indexOf(station) + 0.15),
            width: Math.max(2, x(end_s) - x(time_s)),
            height: row * 0.7,
          };
          return svg(
            "rect",
            { ...shape, rx: 2, fill: classColour("TR") },
            tip(`${station} · ${period(time_s, end_s)}`),
          );
        }),
      ),
    ],
  );
}

// One bar a bin, as full as the bin is of data.
export function coveragePlot(span, bins, dataS, live) {
  // The newest minute is reported only once it is over.
  const reportedS = live ? Math.floor(span.end_s / 60 - 0.5) * 60 : span.end_s;
  const options = {
    name: "coverage",
    title: t("Data received"),
    height: 20,
    margin: { left: 0, right: 0, top: 0, bottom: 0 },
  };
  return againstTime(options, span, (box, x) =>
    dataS.map((heldS, n) => {
      const [fromS, toS] = [Math.max(span.start_s, edge(bins, n)), Math.min(reportedS, edge(bins, n + 1))];
      const share = Math.min(1, heldS / (toS - fromS));
      const shape = { x: x(fromS), y: 0, width: Math.max(1, x(toS) - x(fromS) - 1), height: box.height };
      const kind = share > 0.98 ? "full" : share > 0 ? "partial" : "missing";
      return (
        toS > fromS &&
        svg("rect", { ...shape, class: kind }, tip(`${period(fromS, toS)} · ${percent(share)}`))
      );
    }),
  );
}
