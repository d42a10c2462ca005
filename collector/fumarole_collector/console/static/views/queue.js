// The review queue: the least certain event that nobody has decided on, then the next.

import { Refused, get } from "../common/api.js";
import { h, put, route, toast } from "../common/dom.js";
import { whole } from "../common/format.js";
import { t } from "../common/language.js";
import { reviewText } from "../common/terms.js";
import { empty } from "../common/widgets.js";
import { eventView } from "./event.js";

const STEPS = new Map(Object.entries({ j: 1, k: -1 }));

export function reviewView(root, _, site) {
  let skipped = 0;
  let current;
  let moving = false; // a second load meanwhile would replace the pane, and what was typed into it

  async function advance(step) {
    current = null; // a key that is pressed meanwhile must not decide on the event that is leaving
    moving = true;
    try {
      await showNext(step);
    } finally {
      moving = false;
    }
  }

  async function showNext(step) {
    skipped = Math.max(0, skipped + step);
    const {
      total,
      events: [event],
    } = await get("api/v1/events", { status: "automatic", order: "uncertain", offset: skipped, limit: 1 });
    if (!event && skipped) return showNext(-skipped);
    if (!event) return put(root, h("section", { class: "card" }, empty(t("No event waits for review."))));
    const pane = h("div", { class: "view event" });
    const button = (key, name, by) => h("button", { onclick: () => advance(by) }, h("kbd", {}, key), name);
    const next = eventView(pane, { id: event.id }, site, decided);
    await next.refresh();
    current = next;
    return put(
      root,
      h(
        "div",
        { class: "bar" },
        h("span", {}, h("b", {}, t("{n} to review", { n: whole(total) })), ` · ${t("least certain first")}`),
        h("div", { class: "buttons" }, skipped > 0 && button("K", t("Back"), -1), button("J", t("Skip"), 1)),
      ),
      pane,
    );
  }

  function decided(event) {
    toast(
      `${event.reviews.at(-1).author} ${reviewText(event.reviews.at(-1))} · `,
      h("a", { href: route(`events/${event.id}`) }, t("Event {id}", { id: event.id })),
    );
    return advance(0);
  }

  // A revision may undo the event on the screen. A poor link must not swap it under the analyst's hands.
  function unlessUndone(error) {
    if (error instanceof Refused && error.status === 404) return advance(0);
    throw error;
  }

  function onKey(press) {
    const step = STEPS.get(press.key.toLowerCase());
    return current && (step ? advance(step) : current.onKey(press));
  }

  return { refresh: () => (current ? current.refresh().catch(unlessUndone) : moving || advance(0)), onKey };
}
