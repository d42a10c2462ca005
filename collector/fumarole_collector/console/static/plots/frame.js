// What every plot shares: a box that redraws at its own size, scales and axes.

import { h, put, svg } from "../common/dom.js";
import { compact, iso } from "../common/format.js";

const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
const TIME_STEPS_S = [
  ...[1, 2, 5, 10, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 7, 14].map((n) => n * DAY),
];

// `draw(box)` gives the plot's elements. The returned element has `redraw()`.
export function plot({ name, title, height, margin }, draw) {
  const element = h("div", {
    class: `plot ${name}`,
    role: "img",
    "aria-label": title,
    style: height ? { height: `${height}px` } : {},
  });
  const { left = 44, right = 10, top = 8, bottom = 22 } = margin ?? {};
  element.redraw = () => {
    const { clientWidth: width, clientHeight: tall } = element;
    if (width <= left + right) return;
    const box = {
      left,
      top,
      right: width - right,
      bottom: tall - bottom,
      width: width - left - right,
      height: tall - top - bottom,
    };
    put(element, svg("svg", { width, height: tall }, draw(box)));
  };
  // It lets go once the plot has been drawn and has left the page, or a page that is never closed would grow.
  const observer = new ResizeObserver(() =>
    element.isConnected ? element.redraw() : element.firstChild && observer.disconnect(),
  );
  observer.observe(element);
  return element;
}

export function scale(low, high, from, to) {
  const map = (value) => from + ((value - low) / (high - low)) * (to - from);
  return Object.assign(map, {
    low,
    high,
    invert: (pixel) => low + ((pixel - from) / (to - from)) * (high - low),
  });
}

export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((n) => n * power).find((step) => step >= least);
}

export function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from(
    { length: Math.max(0, Math.floor(high / step + 1e-9) - first + 1) },
    (_, n) => (first + n) * step,
  );
}

// Ticks are [value, text].
export const ticks = ({ low, high }, most, text = compact) =>
  multiples(low, high, roundStep((high - low) / most)).map((value) => [value, text(value)]);

export function timeTicks({ low, high }, width) {
  const leastS = (high - low) / Math.max(2, width / 72);
  const step = TIME_STEPS_S.find((each) => each >= leastS);
  if (step)
    return multiples(low, high, step).map((timeS) => [
      timeS,
      timeS % DAY ? iso(timeS).slice(11, 16) : iso(timeS).slice(5, 10),
    ]);
  const month = (timeS) =>
    new Date(timeS * 1000).getUTCFullYear() * 12 + new Date(timeS * 1000).getUTCMonth();
  const leastMonths = leastS / (30.5 * DAY);
  const months =
    [1, 2, 3, 6].find((each) => each >= leastMonths) ?? 12 * Math.max(1, roundStep(leastMonths / 12));
  return multiples(month(low) + 1, month(high), months)
    .map((each) => Date.UTC(Math.floor(each / 12), each % 12) / 1000)
    .map((timeS) => [timeS, iso(timeS).slice(0, months < 12 ? 7 : 4)]);
}

export const line = (x1, y1, x2, y2, attributes) => svg("line", { x1, y1, x2, y2, ...attributes });
export const text = (x, y, content, anchor = "start", attributes = {}) =>
  svg("text", { x, y, "text-anchor": anchor, ...attributes }, content);
export const tip = (content) => svg("title", {}, content);

export const backdrop = (box, kind = "backdrop") =>
  svg("rect", { class: kind, x: box.left, y: box.top, width: box.width, height: box.height });

// Whatever is inside is cut off at the box's edges.
export const clipped = (box, ...children) =>
  svg(
    "svg",
    {
      x: box.left,
      y: box.top,
      width: box.width,
      height: box.height,
      viewBox: [box.left, box.top, box.width, box.height].join(" "),
    },
    children,
  );

export const xAxis = (box, x, marks) =>
  marks.map(([value, label]) => [
    line(x(value), box.top, x(value), box.bottom, { class: "grid" }),
    label &&
      x(value) < box.right + 10 - label.length * 3.2 &&
      text(x(value), box.bottom + 15, label, "middle"),
  ]);

export const yAxis = (box, y, marks) =>
  marks.map(([value, label]) => [
    line(box.left, y(value), box.right, y(value), { class: "grid" }),
    text(box.left - 6, y(value) + 4, label, "end"),
  ]);

// A line through [x, y] points that breaks wherever one is missing. A lone point shows as a dot.
export const path = (points, attributes) =>
  svg("path", {
    class: "line",
    d: points
      .map((point, n) =>
        point
          ? `${points[n - 1] ? "L" : "M"}${point[0].toFixed(1)} ${point[1].toFixed(1)}${points[n - 1] ? "" : "h0"}`
          : "",
      )
      .join(""),
    ...attributes,
  });
