// Confirm, relabel, reject or comment, by key or by touch.

import { h, put } from "../common/dom.js";
import { t } from "../common/language.js";
import { classChip } from "../common/widgets.js";

const MOST_KEYS = 9;

export const keyButton = (key, name, onclick, attributes) =>
  h("button", { type: "button", onclick, ...attributes }, h("kbd", {}, key), name);

// `save(decision)` resolves to whether it was kept.
export function decisionPanel(save) {
  const buttons = h("div", { class: "buttons" });
  const label = h("input", {
    name: "label",
    maxlength: 64,
    placeholder: t("Another class"),
    "aria-label": t("Another class"),
  });
  const comment = h("input", {
    name: "comment",
    maxlength: 2000,
    placeholder: t("Comment"),
    "aria-label": t("Comment"),
  });
  let actions = new Map();

  async function decide(decision) {
    document.activeElement.blur();
    if (await save({ ...decision, comment: comment.value })) form.reset();
  }

  const onsubmit = (submit) => {
    submit.preventDefault();
    if (label.value.trim()) decide({ label: label.value });
    else if (comment.value.trim()) decide({});
  };
  const onkeydown = (press) => press.key === "Escape" && press.target.blur();
  const form = h(
    "form",
    { class: "card decision", onsubmit, onkeydown },
    buttons,
    h(
      "div",
      { class: "buttons typed" },
      h("kbd", {}, "L"),
      label,
      h("kbd", {}, "M"),
      comment,
      h("button", {}, t("Save")),
    ),
  );

  function show(event, labels) {
    // Confirming names the label that is on the screen, in case a revision has just changed it.
    const choices = [
      ["c", t("Confirm"), { label: event.label }, "primary"],
      ["x", t("Reject"), { status: "rejected" }],
      ...(event.status === "automatic" ? [] : [["u", t("Undo"), { status: "automatic" }]]),
      ...labels
        .filter((each) => each !== "unknown")
        .slice(0, MOST_KEYS)
        .map((each, n) => [`${n + 1}`, classChip(each), { label: each }]),
    ];
    actions = new Map(choices.map(([key, , decision]) => [key, () => decide(decision)]));
    actions.set("l", () => label.focus()).set("m", () => comment.focus());
    put(
      buttons,
      choices.map(([key, name, , kind]) =>
        keyButton(key.toUpperCase(), name, actions.get(key), { class: kind }),
      ),
    );
  }

  function onKey(press) {
    const action = actions.get(press.key.toLowerCase());
    action?.();
    return Boolean(action);
  }

  return { element: form, show, onKey };
}
