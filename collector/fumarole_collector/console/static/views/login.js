// Logging in and out. Anyone who can reach the console may look; only changes need an account.

import { Refused, send } from "../common/api.js";
import { h, put, toast } from "../common/dom.js";
import { t } from "../common/language.js";

// Resolves to whether the reader logged in.
function logIn(site) {
  const error = h("p", { class: "problems", role: "alert" });
  const onsubmit = async (submit) => {
    submit.preventDefault();
    const account = Object.fromEntries(new FormData(submit.target));
    try {
      await send("api/v1/session", account);
      site.user = account.name;
      dialog.close("done");
    } catch (refusal) {
      put(error, refusal.status === 401 ? t("Wrong name or password.") : refusal.message);
    }
  };
  const dialog = h(
    "dialog",
    { class: "card" },
    h(
      "form",
      { onsubmit },
      h("h2", {}, t("Log in to make changes")),
      h(
        "label",
        {},
        t("Name"),
        h("input", { name: "name", required: true, autocomplete: "username", autocapitalize: "none" }),
      ),
      h(
        "label",
        {},
        t("Password"),
        h("input", { name: "password", type: "password", required: true, autocomplete: "current-password" }),
      ),
      error,
      h(
        "div",
        { class: "buttons" },
        h("button", { class: "primary" }, t("Log in")),
        h("button", { type: "button", onclick: () => dialog.close() }, t("Cancel")),
      ),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "done");
    }),
  );
}

// Sends a change, after a login if one is needed. Resolves to the changed event, or null if nothing was saved.
export async function change(site, path, body) {
  if (!site.user && !(await logIn(site))) return null;
  try {
    return await send(path, body);
  } catch (error) {
    toast(
      h("b", {}, t("Not saved")),
      `: ${error instanceof Refused ? error.message : t("The collector does not answer.")}`,
    );
    return null;
  }
}

export function accountButton(site) {
  if (!site.has_accounts) return null;
  if (!site.user)
    return h("button", { id: "account", class: "quiet", onclick: () => logIn(site) }, t("Log in"));
  return h(
    "button",
    {
      id: "account",
      class: "quiet",
      title: site.user,
      onclick: () => send("api/v1/session", undefined, "DELETE"),
    },
    t("Log out"),
  );
}
