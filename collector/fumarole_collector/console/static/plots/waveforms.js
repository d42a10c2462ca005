// Waveforms: the record section, a spectrogram, and bare wiggles. Times here are seconds after the origin.

import { heat } from "../common/colours.js";
import { h, svg } from "../common/dom.js";
import { compact, fixed, stationName } from "../common/format.js";
import { t } from "../common/language.js";
import { backdrop, clipped, line, path, plot, scale, text, ticks, xAxis, yAxis } from "./frame.js";

const ROW = 58;
const MARGIN = { left: 58 };

const secondTicks = (box, x) => ticks(x, box.width / 60, (timeS) => `${compact(timeS)} s`);

// The points of the runs that are in view, scaled to their own peak.
function wiggles(runs, x, middle, halfHeight) {
  const visible = runs.map(({ start_s, rate_hz, samples }) =>
    samples
      .map((value, n) => [start_s + n / rate_hz, value])
      .filter(([timeS]) => timeS >= x.low && timeS <= x.high),
  );
  const peak = visible.flat().reduce((most, [, value]) => Math.max(most, Math.abs(value)), 1e-30);
  return visible.map((run) =>
    path(run.map(([timeS, value]) => [x(timeS), middle - (value / peak) * halfHeight])),
  );
}

export const wigglePlot = (samples, title, height = 34) =>
  plot({ name: "wiggle", title, height, margin: { left: 0, right: 0, top: 0, bottom: 0 } }, (box) =>
    wiggles(
      [{ start_s: 0, rate_hz: 1, samples }],
      scale(0, samples.length, box.left, box.right),
      height / 2,
      height / 2 - 1,
    ),
  );

function drawRow(box, x, row, top, { selected, station, onPoint }) {
  const band = { ...box, top, height: ROW };
  const mark = (timeS, kind, phase) =>
    svg(
      "g",
      { class: `${kind} ${phase}` },
      line(x(timeS), top + 3, x(timeS), top + ROW - 3),
      kind.startsWith("pick") && text(x(timeS) - 4, top + 14, phase, "end"),
    );
  const onclick = (click) =>
    onPoint(row, x.invert(click.clientX - click.currentTarget.ownerSVGElement.getBoundingClientRect().left));
  return svg(
    "g",
    { class: `row ${row.station === station ? "chosen" : ""}`, "data-station": row.station, onclick },
    backdrop(band, "band"),
    text(box.left - 6, top + ROW / 2 - 2, stationName(row.station), "end", { class: "name" }),
    text(box.left - 6, top + ROW / 2 + 12, fixed(row.distance_km, 1, " km"), "end"),
    !row.runs.length && text(box.right - 8, top + ROW / 2 + 4, t("no waveform received"), "end"),
    clipped(
      band,
      wiggles(row.runs, x, top + ROW / 2, ROW / 2 - 3),
      Object.entries(row.predicted_s).map(([phase, timeS]) => mark(timeS, "predicted", phase)),
      row.picks.map((pick) =>
        pick === selected?.pick
          ? [mark(pick.time_s, "former", pick.phase), mark(selected.time_s, "pick selected", pick.phase)]
          : mark(pick.time_s, "pick", pick.phase),
      ),
    ),
  );
}

// `view()` gives the window and the selection as they are at each redraw.
export const recordPlot = (rows, view) =>
  plot(
    { name: "record", title: t("Record section"), height: rows.length * ROW + 30, margin: MARGIN },
    (box) => {
      const x = scale(...view().window, box.left, box.right);
      return [
        backdrop(box),
        xAxis(box, x, secondTicks(box, x)),
        rows.map((row, n) => drawRow(box, x, row, box.top + n * ROW, view())),
      ];
    },
  );

// `levels` has one row a frame and one column a frequency, from 0 to 100.
function heatCanvas(levels) {
  const [width, height] = [levels.length, levels[0].length];
  const image = new ImageData(width, height);
  levels.forEach((frame, n) =>
    frame.forEach((level, bin) =>
      image.data.set([...heat(level / 100), 255], 4 * ((height - 1 - bin) * width + n)),
    ),
  );
  const canvas = h("canvas", { width, height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

export function spectrogramPlot({ start_s, end_s, top_hz, levels }, view) {
  const canvas = heatCanvas(levels);
  return plot({ name: "spectrogram", title: t("Spectrogram"), height: 190, margin: MARGIN }, (box) => {
    const [x, y] = [scale(...view().window, box.left, box.right), scale(0, top_hz, box.bottom, box.top)];
    return [
      backdrop(box),
      xAxis(box, x, secondTicks(box, x)),
      yAxis(
        box,
        y,
        ticks(y, 6, (hz) => `${compact(hz)} Hz`),
      ),
      clipped(
        box,
        svg(
          "foreignObject",
          { x: x(start_s), y: box.top, width: x(end_s) - x(start_s), height: box.height },
          canvas,
        ),
      ),
    ];
  });
}
