// The map, and the west–east section under it.

import { classColour } from "../common/colours.js";
import { h, svg } from "../common/dom.js";
import { compact } from "../common/format.js";
import { t } from "../common/language.js";
import { backdrop, clipped, line, plot, scale, text, ticks, xAxis, yAxis } from "./frame.js";
import { degreeTicks, projection, tiles } from "./geography.js";
import { eventMark, scaleBar, sourceMark, stationMark } from "./marks.js";

const MOST_ELLIPSES = 60;
const MARGIN = { left: 50 };
const NAME_PX = 24; // names stand to the right of their stations, as do the zoom buttons

// The range of `values`, less a share at each end: one stray location must not shrink all the others.
function extent(values, trimmed = 0) {
  const sorted = values.toSorted((a, b) => a - b);
  const skip = Math.floor(sorted.length * trimmed);
  return sorted.length ? [sorted[skip], sorted.at(-1 - skip)] : [];
}

function fittedScales(box, { events, stations, flat, camera }) {
  const bounds = (place) => extent([...stations.map(place), ...extent(events.map(place), 0.05)]);
  const [[west, east], [south, north]] = [
    bounds((each) => flat.east(each.longitude)),
    bounds((each) => flat.north(each.latitude)),
  ];
  const kmAPixel =
    Math.max(
      (east - west) / Math.max(60, box.width - 90 - 2 * NAME_PX),
      (north - south) / Math.max(60, box.height - 70),
      0.002,
    ) / camera.zoom;
  const around = (centre, pixels) => [centre - (pixels * kmAPixel) / 2, centre + (pixels * kmAPixel) / 2];
  return {
    x: scale(...around((west + east) / 2 + NAME_PX * kmAPixel + camera.east, box.width), box.left, box.right),
    y: scale(...around((south + north) / 2 + camera.north, box.height), box.bottom, box.top),
    kmAPixel,
  };
}

// Silent stations get their names first.
function withRoomForNames(stations, at) {
  const named = [];
  const clash = (a, b) => Math.abs(a[0] - b[0]) < 48 && Math.abs(a[1] - b[1]) < 12;
  for (const station of stations.toSorted((a, b) => (b.state === "silent") - (a.state === "silent"))) {
    if (!named.some((other) => clash(at(station), at(other)))) named.push(station);
  }
  return new Set(named);
}

function drawMap(box, scene, scales) {
  const { events, sources, stations, flat, linked } = scene;
  const { x, y, kmAPixel } = scales;
  const at = (place) => [x(flat.east(place.longitude)), y(flat.north(place.latitude))];
  const named = withRoomForNames(stations, at);
  const ellipse = (event) =>
    svg("ellipse", {
      rx: event.minor_km / kmAPixel,
      ry: event.major_km / kmAPixel,
      transform: `translate(${at(event)}) rotate(${event.azimuth_deg})`,
      stroke: classColour(event.label),
      fill: classColour(event.label),
      class: events.length === 1 && "only",
    });
  return [
    backdrop(box),
    scene.tiles && clipped(box, tiles(scene.tiles, scales, flat)),
    xAxis(box, x, degreeTicks(flat.longitude(x.low), flat.longitude(x.high), box.width / 75, flat.east)),
    yAxis(box, y, degreeTicks(flat.latitude(y.low), flat.latitude(y.high), box.height / 55, flat.north)),
    clipped(
      box,
      events.slice(0, MOST_ELLIPSES).map(ellipse),
      sources.map((source) => sourceMark(source, ...at(source))),
      stations.map((station) => stationMark(station, ...at(station), named.has(station))),
      events.toReversed().map((event) => eventMark(event, ...at(event), linked)),
    ),
    scaleBar(box, kmAPixel),
  ];
}

function drawSection(box, { events, stations, flat, linked }, x) {
  const [top, bottom] = extent([
    ...stations.map((each) => -each.elevation_m / 1000),
    ...extent(
      events.map((each) => each.depth_km),
      0.02,
    ),
    0,
    1,
  ]);
  const y = scale(top - 0.1 * (bottom - top), bottom + 0.1 * (bottom - top), box.top, box.bottom);
  const across = (place) => x(flat.east(place.longitude));
  const errorBar = (event) =>
    event.depth_error_km != null &&
    line(
      across(event),
      y(event.depth_km - event.depth_error_km),
      across(event),
      y(event.depth_km + event.depth_error_km),
      { class: "error", stroke: classColour(event.label) },
    );
  return [
    backdrop(box),
    yAxis(
      box,
      y,
      ticks(y, 6, (km) => `${compact(km)} km`),
    ),
    line(box.left, y(0), box.right, y(0), { class: "sea" }),
    text(box.right - 5, y(0) + 12, t("sea level"), "end"),
    text(box.left, box.bottom + 15, t("West")),
    text(box.right, box.bottom + 15, t("East"), "end"),
    clipped(
      box,
      events.slice(0, MOST_ELLIPSES).map(errorBar),
      stations.map((station) =>
        stationMark(station, across(station), y(-station.elevation_m / 1000) - 4, false),
      ),
      events.toReversed().map((event) => eventMark(event, across(event), y(event.depth_km), linked)),
    ),
  ];
}

function panWithMouse(map, camera, kmAPixel) {
  let dragged = false;
  map.addEventListener("pointerdown", () => (dragged = false));
  map.addEventListener("click", (click) => dragged && click.preventDefault());
  map.addEventListener("dragstart", (drag) => drag.preventDefault());
  map.addEventListener("pointermove", (move) => {
    if (move.pointerType !== "mouse" || move.buttons !== 1 || !(move.movementX || move.movementY)) return;
    dragged = true;
    camera.east -= move.movementX * kmAPixel();
    camera.north += move.movementY * kmAPixel();
    map.redraw();
  });
}

export const newCamera = () => ({ zoom: 1, east: 0, north: 0 });

// `camera` belongs to the caller, so that a live update leaves the view where the reader put it.
export function mapAndSection({
  events,
  sources = [],
  stations: all,
  camera,
  tiles: template,
  linked = true,
}) {
  const stations = all.filter((station) => station.latitude != null);
  const scene = {
    events,
    sources,
    stations,
    camera,
    linked,
    tiles: template,
    flat: projection(stations[0] ?? events[0]),
  };
  let scales;
  const section = plot(
    { name: "section", title: t("Depth section"), margin: MARGIN },
    (box) => scales && drawSection(box, scene, scales.x),
  );
  const map = plot({ name: "map", title: t("Map"), margin: MARGIN }, (box) => {
    scales = fittedScales(box, scene);
    section.redraw();
    return drawMap(box, scene, scales);
  });
  panWithMouse(map, camera, () => scales.kmAPixel);
  const move = (symbol, name, change) =>
    h(
      "button",
      { "aria-label": name, title: name, onclick: () => (Object.assign(camera, change()), map.redraw()) },
      symbol,
    );
  // The first step in goes to the events, which is what a reader on a phone cannot drag to.
  const towardsEvents = () => {
    if (camera.zoom !== 1 || camera.east || !events.length) return {};
    const offset = (place, { low, high }) => extent(events.map(place), 0.49)[0] - (low + high) / 2;
    return {
      east: offset((each) => scene.flat.east(each.longitude), scales.x),
      north: offset((each) => scene.flat.north(each.latitude), scales.y),
    };
  };
  const buttons = h(
    "div",
    { class: "zoom" },
    move("+", t("Zoom in"), () => ({ ...towardsEvents(), zoom: Math.min(256, camera.zoom * 2) })),
    move("−", t("Zoom out"), () => ({ zoom: Math.max(1 / 16, camera.zoom / 2) })),
    move("⌂", t("Whole network"), newCamera),
  );
  return h("div", { class: "atlas" }, buttons, map, section);
}
