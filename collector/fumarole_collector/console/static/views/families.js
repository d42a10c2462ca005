// Repeating families: what each looks like, and when it was active.

import { get } from "../common/api.js";
import { h, put, route } from "../common/dom.js";
import { period, stationName, whole } from "../common/format.js";
import { t } from "../common/language.js";
import { card, classChip, empty, note, pager } from "../common/widgets.js";
import { countPlot } from "../plots/series.js";
import { wigglePlot } from "../plots/waveforms.js";

const PAGE = 12;

function familyCard(family, data) {
  const stack = ({ station, samples }) => [
    h("b", {}, stationName(station)),
    wigglePlot(samples, t("Stack"), 28),
  ];
  return card(
    [t("Family {name}", { name: family.name }), " ", family.label && classChip(family.label)],
    data.located
      ? h(
          "a",
          { href: route("events", { family: family.name }) },
          t("Events: {n}", { n: whole(family.size) }),
        )
      : note(t("Station matches: {n}", { n: whole(family.size) })),
    h(
      "div",
      { class: "columns" },
      h(
        "div",
        {},
        note(t("Stacks")),
        family.stacks.length
          ? h("div", { class: "stacks" }, family.stacks.map(stack))
          : empty(t("The catalogue holds no stack of this family.")),
      ),
      h(
        "div",
        {},
        note(family.size > 0 && period(family.first_s, family.last_s)),
        countPlot(
          data,
          data.bins,
          [[family.label ?? "unknown", family.counts]],
          Math.max(110, family.stacks.length * 28),
        ),
      ),
    ),
  );
}

export function familiesView(root, parameters) {
  const offset = Number(parameters.offset ?? 0);

  async function refresh() {
    const data = await get("internal/families", { offset, limit: PAGE });
    put(
      root,
      h(
        "div",
        { class: "bar" },
        h("h1", {}, t("Families")),
        note(t("Events with nearly the same waveform, the largest family first")),
      ),
      data.families.map((family) => familyCard(family, data)),
      data.total > PAGE &&
        pager(offset, data.families.length, data.total, PAGE, (first) =>
          route("families", { offset: first }),
        ),
      !data.total &&
        h(
          "section",
          { class: "card" },
          empty(
            t("No families yet. Learn them from your records, then push or replay with the bundle:"),
            h("br"),
            h("code", {}, "fumarole templates WAVEFORMS --stations stations.csv --out families.bundle"),
          ),
        ),
    );
  }

  return { refresh };
}
