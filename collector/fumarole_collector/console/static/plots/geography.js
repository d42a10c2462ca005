// A flat projection about one place, with its ticks and tiles.

import { svg } from "../common/dom.js";
import { fixed } from "../common/format.js";
import { multiples, roundStep } from "./frame.js";

const KM_A_DEGREE = 111.195;

const wrapped = (degrees) => ((((degrees + 180) % 360) + 360) % 360) - 180;
const radians = (degrees) => (degrees * Math.PI) / 180;

export function projection(origin) {
  const eastKm = KM_A_DEGREE * Math.cos(radians(origin.latitude));
  return {
    east: (longitude) => wrapped(longitude - origin.longitude) * eastKm,
    north: (latitude) => (latitude - origin.latitude) * KM_A_DEGREE,
    longitude: (east) => origin.longitude + east / eastKm,
    latitude: (north) => origin.latitude + north / KM_A_DEGREE,
  };
}

export function degreeTicks(low, high, most, toKm) {
  const step = roundStep((high - low) / most);
  const digits = Math.max(0, -Math.floor(Math.log10(step)));
  return multiples(low, high, step).map((degrees) => [toKm(degrees), fixed(wrapped(degrees), digits, "°")]);
}

// Web Mercator tiles, each placed by its corners, which is exact enough across a volcano.
export function tiles(template, { x, y, kmAPixel }, flat) {
  const kmATurn = 360 * KM_A_DEGREE * Math.cos(radians(flat.latitude(0)));
  const z = Math.min(17, Math.max(2, Math.round(Math.log2(kmATurn / 256 / kmAPixel))));
  const count = 2 ** z;
  const column = (east) => Math.floor((flat.longitude(east) / 360 + 0.5) * count);
  const row = (north) =>
    Math.floor((0.5 - Math.asinh(Math.tan(radians(flat.latitude(north)))) / (2 * Math.PI)) * count);
  const left = (n) => x(flat.east((n / count - 0.5) * 360));
  const top = (n) => y(flat.north((Math.atan(Math.sinh(Math.PI * (1 - (2 * n) / count))) * 180) / Math.PI));
  return multiples(column(x.low), column(x.high), 1).map((i) =>
    multiples(row(y.high), row(y.low), 1).map((j) =>
      svg("image", {
        href: template
          .replace("{z}", z)
          .replace("{x}", (i + count) % count)
          .replace("{y}", j),
        x: left(i),
        y: top(j),
        width: left(i + 1) - left(i),
        height: top(j + 1) - top(j),
        preserveAspectRatio: "none",
      }),
    ),
  );
}
