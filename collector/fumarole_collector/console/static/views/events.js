// The list of events. Its filters live in the address, so that a list can be bookmarked and sent.

import { get } from "../common/api.js";
import { go, h, put, route } from "../common/dom.js";
import { iso, seconds } from "../common/format.js";
import { t } from "../common/language.js";
import { labelText, term } from "../common/terms.js";
import { dropDown, empty, eventTable, pager, tabs } from "../common/widgets.js";

const PAGE = 50;

export const listTabs = (current) =>
  h(
    "div",
    { class: "bar" },
    h("h1", {}, t("Events")),
    tabs([
      [t("Located"), route("events"), current === "events"],
      [t("Station detections"), route("detections"), current === "detections"],
    ]),
  );

function filters(parameters, labels) {
  const field = (name, control) => h("label", {}, name, control);
  const input = (name, type, more) => h("input", { name, type, value: parameters[name], ...more });
  const choice = (name, ...options) => dropDown({ name }, options, parameters[name]);
  const terms = (...codes) => codes.map((code) => [code, term(code)]);
  const onsubmit = (submit) => {
    submit.preventDefault();
    go("events", Object.fromEntries(new FormData(submit.currentTarget)));
  };
  const onchange = (change) => change.target.matches("select") && change.currentTarget.requestSubmit();
  const classes = [...new Set([...labels, parameters.label].filter(Boolean))];
  return h(
    "form",
    { class: "card filters", onsubmit, onchange },
    field(t("Class"), choice("label", ["", t("any")], ...classes.map((label) => [label, labelText(label)]))),
    field(
      t("Status"),
      choice("status", ["", t("not rejected")], ...terms("automatic", "confirmed", "rejected")),
    ),
    field(t("Location"), choice("quality", ["", t("any")], ...terms("good", "fair", "poor"))),
    field(
      t("Order"),
      choice(
        "order",
        ["", t("newest first")],
        ["oldest", t("oldest first")],
        ["largest", t("largest first")],
        ["uncertain", t("least certain first")],
      ),
    ),
    field(t("First day"), input("from", "date")),
    field(t("Last day"), input("to", "date")),
    field(t("Least magnitude"), input("min_magnitude", "number", { step: "any" })),
    parameters.family && field(t("Family"), input("family", "text")),
    h("button", { class: "primary" }, t("Filter")),
  );
}

export function eventsView(root, parameters) {
  const { from, to, ...wanted } = parameters;
  const end = seconds(to) ? iso(seconds(to) + 86400) : null;
  const results = h("section", { class: "card" });

  async function refresh() {
    const page = await get("api/v1/events", { ...wanted, start: from, end, limit: PAGE });
    if (!results.isConnected)
      put(root, listTabs("events"), filters(parameters, await get("internal/labels")), results);
    const pages = pager(Number(parameters.offset ?? 0), page.events.length, page.total, PAGE, (offset) =>
      route("events", { ...parameters, offset }),
    );
    put(results, page.total ? [eventTable(page.events), pages] : empty(t("No event matches.")));
  }

  return { refresh };
}
