import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { call } from "../../support/registry-api.js";
import { ids, PASSWORD, PEOPLE, PUBLIC, sharedRegistry } from "../../support/store.js";

const ITEMS = [
  {
    id: "a/b ü",
    type: "ValueDomain",
    name: "Codes",
    definition: '<p onclick="x()">Safe<script>x()</script></p>',
    ...PUBLIC,
  },
  ...Array.from({ length: 130 }, (_, n) => ({
    id: `e${n}`,
    type: "DataElement",
    name: `Element ${1000 + n}`,
    valueDomain: "a/b ü",
    ...PUBLIC,
  })),
];
const DOMAIN = `/items/${encodeURIComponent("a/b ü")}`;

describe("the JSON API", () => {
  const registry = sharedRegistry("SQLite", { ...PEOPLE, items: ITEMS }, { manifest: "registry-api.yaml" });
  const asAdmin = (...request) => call(registry, "admin", ...request);

  test.each(["/items?type=DataElement&limit=50", `${DOMAIN}/links/dataElements?limit=13`])(
    "`next` leads through all of %s",
    async (first) => {
      const seen = [];
      for (let path = first; path; ) {
        const { body } = await call(registry, null, `GET ${path}`);
        seen.push(...ids(body));
        path = body.next?.replace("/api/v1", "");
      }
      expect(seen).toEqual(ids(ITEMS.slice(1)));
    },
  );

  test("the total is exact on request", async () => {
    expect((await asAdmin("GET /items?q=element")).body).toMatchObject({ total: 120, exact: false });
    expect((await asAdmin("GET /items?q=element&count=exact")).body).toMatchObject({ total: 130, exact: true });
  });

  test("rich text is sanitised wherever an item is given", async () => {
    for (const path of [
      DOMAIN,
      "/items?q=codes",
      "/items/e1/links/valueDomain",
      `/items/e1/comparison/${DOMAIN.slice(7)}`,
    ]) {
      const { text, headers } = await asAdmin(`GET ${path}`);
      expect(text).toContain('"<p>Safe</p>"');
      expect(text).not.toMatch(/script|onclick/);
      expect(headers.get("cache-control")).toBe("no-store");
    }
  });

  test("a comparison lists the fields that differ", async () => {
    const { body } = await asAdmin("GET /items/e1/comparison/e2");
    expect(body.differences).toEqual([{ field: "name", left: "Element 1001", right: "Element 1002" }]);
  });

  test("a type is in the document and the API for just as long as it is installed", async () => {
    const schemas = async () => (await asAdmin("GET /openapi.json")).body.components.schemas;
    const draft = { type: "Error", name: "E", fields: { size: 3 } };
    const undeclare = registry.declare({
      name: "Error",
      fields: { size: { type: "integer", help: "How big.", required: true } },
    });
    expect((await schemas())["Fields.Error"].properties.size).toEqual({
      type: "integer",
      title: "Size",
      description: "How big.",
    });
    expect((await schemas())["Draft.Error"]).toMatchObject({
      required: ["type", "name", "fields"],
      properties: { fields: { required: ["size"] } },
    });
    const made = await asAdmin("POST /items", draft);
    expect([made.status, made.headers.get("location")]).toEqual([201, `/api/v1/items/${made.body.id}`]);
    await undeclare();
    expect(await schemas()).not.toHaveProperty(["Fields.Error"]);
    expect((await asAdmin("POST /items", draft)).body.error.problems).toHaveProperty("type");
  });

  test("a session's cookie works, but not from another site's page", async () => {
    const { headers } = await call(registry, null, "POST /session", { name: "author", password: PASSWORD });
    const cookie = headers.get("set-cookie").split(";")[0];
    const post = (more) => call(registry, null, "POST /items", { type: "Property", name: "P" }, { cookie, ...more });
    expect((await post()).body.submitter).toBe("author");
    expect(await post({ origin: "http://elsewhere.test" })).toMatchObject({
      status: 403,
      body: { error: { code: "CROSS_SITE" } },
    });
    await call(registry, null, "DELETE /session", undefined, { cookie });
    expect((await post()).status).toBe(401);
  });

  test("a rule set's mistakes come with their lines", async () => {
    const { body } = await asAdmin("PUT /rules", {
      revision: 0,
      text: "- status: any\n  checks:\n    - { validator: Nope, severity: error }\n",
    });
    expect(body.error.mistakes).toMatchObject([{ line: 3, message: expect.stringContaining("Nope") }]);
  });

  test("a body with a byte-order mark, or in UTF-16, reads like any other", async () => {
    const text = `\ufeff${JSON.stringify({ type: "Property", name: "Größe" })}`;
    for (const encoding of ["utf8", "utf16le"])
      expect((await asAdmin("POST /items", Buffer.from(text, encoding))).body.name).toBe("Größe");
  });

  test.each([
    ["GET /items?typ=Property", undefined, 422, "typ is not known here"],
    ["GET /items?type=A&type=B", undefined, 422, "only once"],
    ["GET /items?limit=0", undefined, 422, "from 1 to 200"],
    ["GET /items?offset=1e3", undefined, 422, "whole number"],
    ["GET /items/e1/checks?authority=nobody", undefined, 422, "not the id of an authority"],
    ["GET /items/%00%ff", undefined, 404, "no such item"],
    ["GET /items/e1/links/name", undefined, 404, "no such link"],
    ["GET /nothing", undefined, 404, "no such path"],
    ["PUT /items/e1", {}, 405, "GET, PATCH, DELETE"],
    ["POST /items", "{", 422, "must be JSON"],
    ["POST /items", "[]", 422, "must be a JSON object"],
    [
      "POST /items",
      `{"type":"Property","name":"P","fields":{"version":${"[".repeat(1e5)}${"]".repeat(1e5)}}}`,
      422,
      "must be text",
    ],
    ["POST /items", '{"type":"Property","name":"P","fields":{"__proto__":{"a":1}}}', 422, "__proto__ is not a field"],
    ["PATCH /items/e1", { name: "No revision" }, 422, "revision must be"],
    ["PATCH /items/e1", { revision: 1, definition: "Misplaced" }, 422, "definition is not known here"],
    ["PATCH /items/e1", { revision: 7, name: "Stale" }, 409, "EDIT_STALE"],
    ["PUT /items/e1/superseded-by", {}, 422, "is required"],
    ["POST /items", " ".repeat(10_000_001), 413, "10000000 bytes"],
  ])("bad request %#: %s", async (line, body, status, words) => {
    expect(await asAdmin(line, body)).toMatchObject({ status, text: expect.stringContaining(words) });
  });

  test("whatever values a body holds, the answer is a result or a refusal", async () => {
    const { paths } = (await asAdmin("GET /openapi.json")).body;
    const likely = fc.constantFrom("e2", "board", "team", "viewer", "Standard", "2024-01-01", 1, null, ["viewer"]);
    const anything = fc.oneof(likely, likely, fc.jsonValue({ maxDepth: 2, stringUnit: "binary" }));
    const some = (keys, more) =>
      fc.record({ ...Object.fromEntries(keys.map((key) => [key, anything])), ...more }, { requiredKeys: [] });
    const fields = fc.oneof(
      anything,
      some(["definition", "origin_URI", "valueDomain", "permissible_values", "maximum_length"]),
    );
    const subjects = { items: "e3", workgroups: "others", authorities: "council", users: "outsider" };
    for (const [pattern, methods] of Object.entries(paths)) {
      for (const [method, { requestBody }] of Object.entries(methods)) {
        // These would spend their time on hashing.
        if (!requestBody || /session|password/.test(pattern)) continue;
        const path = pattern.replace("{user}", "viewer").replace(/{\w+}/, subjects[pattern.split("/")[1]]);
        const { properties = { type: 0, name: 0, workgroup: 0, fields: 0 } } =
          requestBody.content["application/json"].schema;
        const type = fc.oneof(anything, fc.constantFrom("ValueDomain", "DataElement"));
        const keys = Object.keys(properties).filter((key) => key !== "password");
        const bodies = some(keys, { ...("fields" in properties && { fields }), ...("type" in properties && { type }) });
        for (const body of fc.sample(bodies, { seed: 6, numRuns: 15 })) {
          const { status } = await asAdmin(`${method.toUpperCase()} ${path}`, body);
          expect(status, `${method} ${path} ${JSON.stringify(body)}`).toBeLessThan(500);
        }
      }
    }
  });
});
