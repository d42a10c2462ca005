// One event: its evidence, and the analyst's tools.

import { get } from "../common/api.js";
import { classColour } from "../common/colours.js";
import { h, put, route } from "../common/dom.js";
import { NONE, fixed, magnitude, percent, seconds, stamp, stationName } from "../common/format.js";
import { t } from "../common/language.js";
import { labelText, reviewText, term } from "../common/terms.js";
import { badge, card, classChip, facts, note, table } from "../common/widgets.js";
import { mapAndSection, newCamera } from "../plots/map.js";
import { decisionPanel } from "./decision.js";
import { change } from "./login.js";
import { recordPanel } from "./record.js";

function originCard(event, stations, site, camera) {
  const depthError = event.depth_error_km == null ? "" : ` ± ${fixed(event.depth_error_km, 1)}`;
  return card(
    t("Location"),
    badge(event.quality),
    event.flags.length > 0 && h("p", { class: "problems" }, event.flags.map(term).join(" · ")),
    facts(
      [t("Latitude"), fixed(event.latitude, 4, "°")],
      [t("Longitude"), fixed(event.longitude, 4, "°")],
      [t("Depth"), `${fixed(event.depth_km, 1)}${depthError} km`],
      [t("90% ellipse"), `${fixed(event.major_km, 1)} × ${fixed(event.minor_km, 1)} km`],
      ["RMS", fixed(event.rms_s, 3, " s")],
      [t("Azimuthal gap"), fixed(event.gap_deg, 0, "°")],
      [t("Magnitude"), magnitude(event)],
      [t("Located by"), event.evidence.map(term).join(", ")],
      [
        t("Family"),
        event.family ? h("a", { href: route("events", { family: event.family }) }, event.family) : NONE,
      ],
    ),
    mapAndSection({ events: [event], stations, camera, tiles: site.tiles, linked: false }),
  );
}

function probabilityBar({ probabilities, unknown, bundle }) {
  const shares = Object.entries(probabilities).sort((a, b) => b[1] - a[1]);
  const part = ([label, share], n) =>
    h(
      "span",
      { title: `${label} ${percent(share)}`, style: { flexGrow: share, background: classColour(label) } },
      (n === 0 || share >= 0.3) && `${label} ${percent(share)}`,
    );
  return h(
    "div",
    { class: `shares ${unknown ? "doubted" : ""}`, title: `${t("Bundle")} ${bundle}` },
    shares.map(part),
  );
}

function classesCard(event, record) {
  const rows = record.stations.filter((row) => row.summary || row.classification || row.picks.length);
  const classified = rows.some((row) => row.classification);
  const answer = (row) =>
    row.classification
      ? [
          probabilityBar(row.classification),
          row.classification.unknown && note(t("unlike the training data")),
        ]
      : NONE;
  const columns = [
    [t("Station"), (row) => stationName(row.station)],
    classified && [t("Class probabilities"), answer, "fill"],
    [
      t("By frequency index"),
      (row) =>
        row.summary
          ? [classChip(row.summary.rough_class), " ", note(fixed(row.summary.frequency_index, 2))]
          : NONE,
      classified && "wide",
    ],
    [t("Duration"), (row) => fixed(row.summary?.duration_s, 1, " s"), "number wide"],
    [
      t("Residual (s)"),
      (row) => row.picks.map((pick) => `${pick.phase} ${fixed(pick.residual_s, 2)}`).join(" · ") || NONE,
      classified ? "number wide" : "number",
    ],
  ];
  const fused =
    event.label_probability == null
      ? t("automatic: {label}, with no classifier", { label: labelText(event.automatic_label) })
      : t("automatic: {label}, {share}", {
          label: labelText(event.automatic_label),
          share: percent(event.label_probability),
        });
  return card(
    t("Each station’s answer"),
    note(fused),
    rows.length > 0 && table(columns.filter(Boolean), rows),
  );
}

const historyCard = ({ reviews }) =>
  reviews.length > 0 &&
  card(
    t("History"),
    null,
    h(
      "ul",
      { class: "history" },
      reviews
        .toReversed()
        .map((review) =>
          h(
            "li",
            {},
            h("b", {}, review.author),
            ` ${reviewText(review)} `,
            note(`${stamp(seconds(review.time))} UTC`),
            review.comment && h("blockquote", {}, review.comment),
          ),
        ),
    ),
  );

// `onDecided` takes over after a verdict, for the queue to move on.
export function eventView(root, { id }, site, onDecided) {
  const camera = newCamera();
  const [heading, classes, origin, history] = [h("div", { class: "bar" }), h("div"), h("div"), h("div")];
  let event, saving;

  async function save(path, body) {
    if (saving) return false;
    saving = true;
    const changed = await change(site, `api/v1/events/${event.id}/${path}`, body);
    const verdict =
      changed && path === "reviews" && changed.status !== "automatic" && (body.status || body.label);
    await (verdict && onDecided ? onDecided(changed) : refresh()).finally(() => (saving = false));
    return changed != null;
  }

  const decision = decisionPanel((body) => save("reviews", body));
  const record = recordPanel((body) => save("picks", body), refresh);

  async function refresh() {
    const [evidence, labels] = await Promise.all([
      get(`internal/events/${id}/record`, record.options),
      get("internal/labels"),
    ]);
    event = evidence.event;
    put(
      heading,
      h(
        "h1",
        {},
        `${stamp(seconds(event.time), 22)} UTC `,
        classChip(event.label),
        " ",
        badge(event.status),
        " ",
        note(t("Event {id}", { id: event.id })),
      ),
    );
    decision.show(event, labels);
    put(classes, classesCard(event, evidence));
    put(origin, originCard(event, evidence.network, site, camera));
    put(history, historyCard(event));
    await record.show(evidence);
    if (!root.contains(heading))
      put(
        root,
        heading,
        decision.element,
        h("div", { class: "columns" }, h("div", {}, record.element, classes), h("div", {}, origin, history)),
      );
  }

  return {
    refresh,
    onKey: (press) => event && (record.onKey(press) || (!press.repeat && decision.onKey(press))),
  };
}
