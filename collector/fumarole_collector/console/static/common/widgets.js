// Small pieces that several views share.

import { classColour } from "./colours.js";
import { h, route } from "./dom.js";
import { NONE, fixed, magnitude, percent, seconds, stamp } from "./format.js";
import { language, switchLanguage, t } from "./language.js";
import { className, labelText, term } from "./terms.js";

export const card = (title, aside, ...body) =>
  h("section", { class: "card" }, h("div", { class: "card-head" }, h("h2", {}, title), aside), body);

export const note = (...text) => h("span", { class: "note" }, text);
export const empty = (...text) => h("p", { class: "empty" }, text);
export const badge = (code) => h("span", { class: `badge ${code}` }, term(code));
export const swatch = (colour) => h("i", { class: "swatch", style: { background: colour } });

export const classChip = (label) =>
  h(
    "span",
    { class: "chip", title: className(label) },
    swatch(classColour(label)),
    h("span", {}, labelText(label)),
  );

// On a phone the date goes above the time, which leaves room for another column.
export const stackedTime = (timeS) => [h("span", { class: "day" }, stamp(timeS, 10)), stamp(timeS).slice(10)];

export const facts = (...pairs) =>
  h(
    "dl",
    { class: "facts" },
    pairs.map(([name, ...value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))),
  );

export const tabs = (choices) =>
  h(
    "nav",
    { class: "tabs" },
    choices.map(([text, href, current]) => h("a", { href, "aria-current": current && "true" }, text)),
  );

export function dropDown(attributes, choices, chosen) {
  const options = choices.map(([value, text]) =>
    h("option", { value, selected: value === (chosen ?? "") }, text),
  );
  return h("select", attributes, options);
}

export function languageButton(redraw) {
  const onclick = () => {
    switchLanguage();
    redraw();
  };
  return h("button", { id: "language", class: "quiet", onclick }, language === "es" ? "English" : "Español");
}

export function pager(first, shown, total, size, link) {
  const step = (text, offset, possible) =>
    h("a", { class: "button", href: possible && link(offset), "aria-disabled": !possible && "true" }, text);
  const more = first + shown < total;
  return h(
    "div",
    { class: "pager" },
    note(t("{first}–{last} of {total}", { first: Math.min(first + 1, total), last: first + shown, total })),
    step("«", 0, first > 0),
    step(t("Previous"), Math.max(0, first - size), first > 0),
    step(t("Next"), first + size, more),
    step("»", Math.floor((total - 1) / size) * size, more),
  );
}

// A column is [heading, cell, class]. The class "wide" is left out on a phone.
export const table = (columns, rows, rowAttributes = () => ({})) =>
  h(
    "div",
    { class: "scroll" },
    h(
      "table",
      {},
      h(
        "thead",
        {},
        h(
          "tr",
          {},
          columns.map(([heading, , kind]) => h("th", { class: kind }, heading)),
        ),
      ),
      h(
        "tbody",
        {},
        rows.map((row) =>
          h(
            "tr",
            rowAttributes(row),
            columns.map(([, cell, kind]) => h("td", { class: kind }, cell(row))),
          ),
        ),
      ),
    ),
  );

export function eventTable(events, { brief = false, linked = true } = {}) {
  const time = (event) => stackedTime(seconds(event.time));
  const columns = [
    [
      t("Time (UTC)"),
      (event) => (linked ? h("a", { href: route(`events/${event.id}`) }, time(event)) : time(event)),
    ],
    [t("Class"), (event) => classChip(event.label)],
    [t("Magnitude"), magnitude, "number"],
    [t("Depth"), (event) => fixed(event.depth_km, 1, " km"), "number wide"],
    [
      t("Location"),
      (event) => [badge(event.quality), " ", note(`±${fixed(event.major_km, 1, " km")}`)],
      "place",
    ],
  ];
  const anyHas = (field) => events.some((event) => event[field] != null);
  const more = [
    [t("Stations"), (event) => event.station_count, "number wide"],
    anyHas("label_probability") && [
      t("Certainty"),
      (event) => percent(event.label_probability),
      "number wide",
    ],
    anyHas("family") && [t("Family"), (event) => event.family ?? NONE, "wide"],
    [t("Status"), (event) => badge(event.status), "status"],
  ].filter(Boolean);
  const onclick = (click) => click.currentTarget.querySelector("a").click();
  return table(brief ? columns : [...columns, ...more], events, () =>
    linked ? { class: "linked", onclick } : {},
  );
}
