// The symbols on the map and the section.

import { classColour } from "../common/colours.js";
import { route, svg } from "../common/dom.js";
import { compact, magnitude, seconds, stamp, stationName } from "../common/format.js";
import { labelText, term } from "../common/terms.js";
import { path, roundStep, text, tip } from "./frame.js";

export function eventMark(event, cx, cy, linked) {
  const r = Math.min(11, Math.max(2.6, 3 + 1.3 * (event.magnitude ?? 0)));
  const colour = classColour(event.label);
  const paint =
    event.quality === "poor" ? { class: "event poor", stroke: colour } : { class: "event", fill: colour };
  const about = `${stamp(seconds(event.time))} · ${labelText(event.label)} · ${magnitude(event)}`;
  return svg(
    "a",
    { href: linked && route(`events/${event.id}`), tabindex: -1 },
    svg("circle", { cx, cy, r, ...paint }, tip(about)),
  );
}

export const sourceMark = (source, x, y) =>
  svg(
    "path",
    { class: `source ${source.quality}`, d: `M${x} ${y - 5}l5 5-5 5-5-5z`, fill: classColour("TR") },
    tip(`${stamp(source.start_s)} · ${term(source.kind)} · ${term(source.quality)}`),
  );

export const stationMark = (station, x, y, named) =>
  svg(
    "g",
    { class: `station ${station.state}`, transform: `translate(${x} ${y})` },
    tip(`${station.code} · ${term(station.state)}`),
    svg("path", { d: "M0 -7L6.5 4.5H-6.5Z" }),
    named && text(9, 4, stationName(station.code)),
  );

export function scaleBar(box, kmAPixel) {
  const km = roundStep(45 * kmAPixel);
  const [left, right, y] = [box.left + 10, box.left + 10 + km / kmAPixel, box.bottom - 10];
  return svg(
    "g",
    { class: "scale" },
    path([
      [left, y - 4],
      [left, y],
      [right, y],
      [right, y - 4],
    ]),
    text((left + right) / 2, y - 5, `${compact(km)} km`, "middle"),
  );
}
