// The HTTP interfaces, drawn from the server's own OpenAPI description.

import { get } from "../common/api.js";
import { h, put } from "../common/dom.js";
import { card, note } from "../common/widgets.js";

function operation({ path, method, summary, description, parameters = [], requestBody }, schemas) {
  const body = requestBody?.content["application/json"].schema.$ref.split("/").at(-1);
  const names = [...parameters.map(({ name }) => name), ...Object.keys(schemas[body]?.properties ?? {})];
  return h(
    "li",
    {},
    h("span", { class: "badge" }, method.toUpperCase()),
    h(
      "div",
      {},
      h("b", {}, h("code", {}, path)),
      h("br"),
      description ?? summary,
      h("br"),
      note(names.join(", ")),
    ),
  );
}

export function referenceView(root) {
  async function refresh() {
    const { tags, paths, components } = await get("openapi.json");
    const operations = Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, rest]) => ({ path, method, ...rest })),
    );
    put(
      root,
      h("div", { class: "bar" }, h("h1", {}, "API"), h("a", { href: "openapi.json" }, "openapi.json")),
      tags.map(({ name, description }) =>
        card(
          name,
          note(description),
          h(
            "ul",
            { class: "alerts" },
            operations
              .filter((each) => each.tags.includes(name))
              .map((each) => operation(each, components.schemas)),
          ),
        ),
      ),
    );
  }

  return { refresh };
}
