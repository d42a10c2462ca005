// Numbers and times as text. Times are always UTC, and decimals keep their point in both languages.

import { t } from "./language.js";

export const NONE = "–";

export const seconds = (iso) => Date.parse(iso) / 1000;
export const iso = (timeS) => new Date(Math.round(timeS * 1000)).toISOString();
export const stamp = (timeS, length = 19) => iso(timeS).slice(0, length).replace("T", " ");
export const fixed = (value, digits, unit = "") =>
  value == null ? NONE : `${value.toFixed(digits)}${unit}`.replace(/^-(?=[0.]*[1-9])/, "−").replace("-", "");
export const whole = (value) =>
  value == null ? NONE : Math.round(value).toLocaleString("en").replaceAll(",", "\u202f");
export const percent = (share) => (share == null ? NONE : `${Math.round(share * 100)}%`);
export const magnitude = (event) =>
  event.magnitude == null ? NONE : `${event.magnitude_type ?? "M"} ${fixed(event.magnitude, 1)}`;
export const stationName = (code) => code.slice(code.lastIndexOf(".") + 1);

export function duration(lengthS) {
  if (lengthS == null) return NONE;
  if (lengthS < 59.5) return `${Math.max(0, Math.round(lengthS))} s`;
  if (lengthS < 6000 && Math.round(lengthS / 60) !== 60) return `${Math.round(lengthS / 60)} min`;
  if (lengthS < 48 * 3600) return `${Math.round(lengthS / 3600)} h`;
  return lengthS < 730 * 86400
    ? `${Math.round(lengthS / 86400)} d`
    : t("{n} years", { n: Math.round(lengthS / 31557600) });
}

export function bytes(count) {
  if (count == null) return NONE;
  return count < 1e3
    ? `${count} B`
    : count < 1e6
      ? fixed(count / 1e3, 0, " kB")
      : fixed(count / 1e6, 1, " MB");
}

export function compact(value) {
  const size = Math.abs(value);
  if (size >= 1e9 || (size > 0 && size < 0.01)) return value.toExponential(0);
  const [divisor, suffix] = size >= 1e6 ? [1e6, "M"] : size >= 1e3 ? [1e3, "k"] : [1, ""];
  return `${Number((value / divisor).toPrecision(3))}${suffix}`.replace("-", "−");
}

export function period(startS, endS) {
  const [from, to] = [stamp(startS, 16), stamp(endS, 16)];
  return `${from} – ${from.slice(0, 10) === to.slice(0, 10) ? to.slice(11) : to} UTC`;
}
