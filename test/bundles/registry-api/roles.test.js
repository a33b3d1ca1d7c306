import Ajv from "ajv/dist/2020.js";
import { beforeAll, describe, expect, test } from "vitest";
import { call } from "../../support/registry-api.js";
import { ENGINES, PASSWORD, PEOPLE, sharedRegistry, status, USERS } from "../../support/store.js";

const ROLES = [null, ...USERS];
const STATUSES = { draft: [], locked: [status("Candidate")], public: [status("Standard")] };

const named = (role) => role ?? "visitor";
const item = (id, kind, more) => ({
  id,
  type: "DataElement",
  name: kind === "public" ? `Open ${id}` : `Secret ${id}`,
  workgroup: "team",
  submitter: "author",
  statuses: STATUSES[kind],
  ...more,
});

const REVIEWS = ROLES.map(named)
  .flatMap((role) => ["accept", "reject", "withdraw"].map((use) => `${use}-${role}`))
  .map((id) => ({
    id,
    authority: "board",
    state: "Candidate",
    items: [id],
    requester: "author",
    message: "Secret plan",
  }));

/** What a route changes, each role has a copy of: `$` in the table stands for the role. */
const ITEMS = [
  item("draft", "draft", { valueDomain: "domain" }),
  item("locked", "locked", { valueDomain: "domain" }),
  item("public", "public", { valueDomain: "domain", superseded_by: "draft" }),
  item("domain", "public", { type: "ValueDomain" }),
  item("codes", "draft", { type: "ValueDomain", permissible_values: [{ value: "1" }] }),
  ...REVIEWS.map(({ id }) => item(id, "draft")),
  ...ROLES.map(named).flatMap((role) => [
    { id: `measure-${role}`, type: "Measure", name: "Mass" },
    ...["edit", "delete", "endorse", "supersede", "restore", "submit"].flatMap((use) =>
      Object.keys(STATUSES).map((kind) => item(`${use}-${kind}-${role}`, kind)),
    ),
  ]),
];

const edit = { revision: 1, fields: { version: "2" } };
const back = { revision: 1, to: 1 };
const recorded = { authority: "board", state: "Recorded" };
const rules = { text: "", revision: 0 };

// Columns:                                                      visitor, outsider, author, viewer, submitter,
//                                                               steward, manager, registrar, chair, admin
// biome-ignore format: a table
const TABLE = [
  ["GET /openapi.json", undefined,                               "200 200 200 200 200 200 200 200 200 200"],
  ["GET /types", undefined,                                      "200 200 200 200 200 200 200 200 200 200"],
  ["GET /types/DataElement", undefined,                          "200 200 200 200 200 200 200 200 200 200"],
  ["GET /counts", undefined,                                     "200 200 200 200 200 200 200 200 200 200"],
  ["GET /items?limit=200", undefined,                            "200 200 200 200 200 200 200 200 200 200"],
  ["GET /items?q=secret", undefined,                             "200 200 200 200 200 200 200 200 200 200"],
  ["GET /items/public", undefined,                               "200 200 200 200 200 200 200 200 200 200"],
  ["GET /items/locked", undefined,                               "404 404 200 200 200 200 200 200 404 200"],
  ["GET /items/draft", undefined,                                "404 404 200 200 200 200 200 404 404 200"],
  ["GET /items/domain/links/dataElements", undefined,            "200 200 200 200 200 200 200 200 200 200"],
  ["GET /items/public/links/superseded_by", undefined,           "200 200 200 200 200 200 200 200 200 200"],
  ["GET /items/draft/links/valueDomain", undefined,              "404 404 200 200 200 200 200 404 404 200"],
  ["GET /items/public/comparison/domain", undefined,             "200 200 200 200 200 200 200 200 200 200"],
  ["GET /items/public/comparison/draft", undefined,              "404 404 200 200 200 200 200 404 404 200"],
  ["GET /items/public/checks?state=Standard", undefined,         "401 200 200 200 200 200 200 200 200 200"],
  ["GET /items/locked/checks?state=Standard", undefined,         "401 404 200 200 200 200 200 200 404 200"],
  ["POST /items", { type: "Property", name: "P" },               "401 201 201 201 201 201 201 201 201 201"],
  ["POST /items", { type: "Property", name: "P", workgroup: "team" },
                                                                 "401 422 422 422 201 201 201 422 422 201"],
  ["POST /items", { type: "Measure", name: "M" },                "401 403 403 403 403 403 403 403 403 201"],
  ["PATCH /items/edit-draft-$", edit,                            "401 404 200 403 200 200 200 404 404 200"],
  ["PATCH /items/edit-locked-$", edit,                           "401 404 403 403 403 200 200 403 404 200"],
  ["PATCH /items/edit-public-$", edit,                           "401 403 403 403 403 200 200 403 403 200"],
  ["PATCH /items/measure-$", { revision: 1, name: "Weight" },    "401 403 403 403 403 403 403 403 403 200"],
  ["DELETE /items/delete-draft-$?revision=1", undefined,         "401 404 204 403 204 204 204 404 404 204"],
  ["DELETE /items/delete-public-$?revision=1", undefined,        "401 403 403 403 403 403 403 403 403 204"],
  ["PUT /items/supersede-draft-$/superseded-by", { id: "public" },
                                                                 "401 404 200 403 200 200 200 404 404 200"],
  ["PUT /items/supersede-public-$/superseded-by", { id: "public" },
                                                                 "401 403 403 403 403 200 200 200 403 200"],
  ["GET /items/domain/rows/permissible_values", undefined,       "200 200 200 200 200 200 200 200 200 200"],
  ["GET /items/codes/rows/permissible_values", undefined,        "404 404 200 200 200 200 200 404 404 200"],
  ["GET /items/public/parts", undefined,                         "200 200 200 200 200 200 200 200 200 200"],
  ["GET /items/draft/parts", undefined,                          "404 404 200 200 200 200 200 404 404 200"],
  ["GET /items/public/history", undefined,                       "200 200 200 200 200 200 200 200 200 200"],
  ["GET /items/draft/history", undefined,                        "404 404 200 200 200 200 200 404 404 200"],
  ["GET /items/public/history/1", undefined,                     "200 200 200 200 200 200 200 200 200 200"],
  ["GET /items/draft/history/1", undefined,                      "404 404 200 200 200 200 200 404 404 200"],
  ["POST /items/restore-draft-$/restore", back,                  "401 404 200 403 200 200 200 404 404 200"],
  ["POST /items/restore-public-$/restore", back,                 "401 403 403 403 403 200 200 403 403 200"],
  ["POST /items/public/clones", {},                              "401 201 201 201 201 201 201 201 201 201"],
  ["POST /items/draft/clones", {},                               "401 404 201 201 201 201 201 404 404 201"],
  ["POST /items/measure-$/clones", {},                           "401 403 403 403 403 403 403 403 403 201"],
  ["POST /reviews", { ...recorded, items: ["submit-draft-$"] },  "401 404 201 403 201 201 201 404 404 201"],
  ["POST /reviews", { ...recorded, items: ["submit-public-$"] }, "401 403 201 403 201 201 201 403 403 201"],
  ["GET /reviews?limit=200", undefined,                          "401 200 200 200 200 200 200 200 200 200"],
  ["GET /reviews/accept-$", undefined,                           "401 404 200 404 200 200 200 200 404 200"],
  ["GET /reviews/accept-$/checks", undefined,                    "401 404 200 404 200 200 200 200 404 200"],
  ["POST /reviews/accept-$/comments", { text: "T" },             "401 404 201 404 201 201 201 201 404 201"],
  ["POST /reviews/accept-$/accept", {},                          "401 404 403 404 403 403 403 200 404 200"],
  ["POST /reviews/reject-$/reject", {},                          "401 404 403 404 403 403 403 200 404 200"],
  ["POST /reviews/withdraw-$/withdraw", {},                      "401 404 200 404 200 200 200 403 404 200"],
  ["GET /authorities", undefined,                                "200 200 200 200 200 200 200 200 200 200"],
  ["GET /authorities/board", undefined,                          "200 200 200 200 200 200 200 200 200 200"],
  ["POST /authorities", { name: "By $" },                        "401 403 403 403 403 403 403 403 403 201"],
  ["PATCH /authorities/board", { definition: "D" },              "401 403 403 403 403 403 403 403 200 200"],
  ["PATCH /authorities/council", { definition: "D" },            "401 403 403 403 403 403 403 403 403 200"],
  ["PUT /authorities/board/members/spare", { roles: ["registrar"] },
                                                                 "401 403 403 403 403 403 403 403 200 200"],
  ["GET /authorities/board/rules", undefined,                    "401 200 200 200 200 200 200 200 200 200"],
  // The superuser comes after the chair, whose edit has made this one stale.
  ["PUT /authorities/board/rules", rules,                        "401 403 403 403 403 403 403 403 200 409"],
  ["PUT /authorities/council/rules", rules,                      "401 403 403 403 403 403 403 403 403 200"],
  ["GET /rules", undefined,                                      "401 200 200 200 200 200 200 200 200 200"],
  ["PUT /rules", rules,                                          "401 403 403 403 403 403 403 403 403 200"],
  ["GET /workgroups", undefined,                                 "401 200 200 200 200 200 200 200 200 200"],
  ["GET /workgroups/team", undefined,                            "401 200 200 200 200 200 200 200 200 200"],
  ["POST /workgroups", { name: "By $" },                         "401 403 403 403 403 403 403 403 403 201"],
  ["PATCH /workgroups/team", { definition: "D" },                "401 403 403 403 403 403 200 403 403 200"],
  ["PATCH /workgroups/others", { definition: "D" },              "401 403 403 403 403 403 403 403 403 200"],
  ["PUT /workgroups/team/members/spare", { roles: ["viewer"] },  "401 403 403 403 403 403 200 403 403 200"],
  ["GET /users", undefined,                                      "401 403 403 403 403 403 403 403 403 200"],
  ["POST /users", { name: "by-$" },                              "401 403 403 403 403 403 403 403 403 201"],
  ["PATCH /users/spare", { fullName: "S" },                      "401 403 403 403 403 403 403 403 403 200"],
  ["PATCH /users/$", { fullName: "Me" },                         "401 200 200 200 200 200 200 200 200 200"],
  ["PATCH /users/$", { superuser: true },                        "401 403 403 403 403 403 403 403 403 200"],
  ["POST /session", { name: "viewer", password: PASSWORD },      "200 200 200 200 200 200 200 200 200 200"],
  ["DELETE /session", undefined,                                 "204 204 204 204 204 204 204 204 204 204"],
  ["GET /me", undefined,                                         "401 200 200 200 200 200 200 200 200 200"],
  ["PUT /me/password", { current: "wrong", password: PASSWORD }, "401 422 422 422 422 422 422 422 422 422"],
  ["GET /me/tokens", undefined,                                  "401 200 200 200 200 200 200 200 200 200"],
  ["POST /me/tokens", { label: "L" },                            "401 201 201 201 201 201 201 201 201 201"],
  ["POST /items/endorse-draft-$/statuses", recorded,             "401 404 403 403 403 403 403 404 404 201"],
  ["POST /items/endorse-locked-$/statuses", recorded,            "401 404 403 403 403 403 403 201 404 201"],
  ["POST /items/endorse-public-$/statuses", { ...recorded, authority: "council" },
                                                                 "401 403 403 403 403 403 403 403 403 201"],
  // Last, since it revokes the tokens with which the others call.
  ["DELETE /me/tokens/$-token", undefined,                       "401 204 204 204 204 204 204 204 204 204"],
];

function operationsOf({ paths }) {
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      matches: (line) => new RegExp(`^${method} ${path.replace(/{\w+}/g, "[^/?]+")}(\\?|$)`, "i").test(line),
    })),
  );
}

// The document is the same on either engine, and is compiled once.
let operations;
let misfit;

describe.each(ENGINES)("every role against every route, on %s", (engine) => {
  const content = { ...PEOPLE, users: [...PEOPLE.users, { name: "spare" }], items: ITEMS, reviews: REVIEWS };
  const registry = sharedRegistry(engine, content, { manifest: "registry-api.yaml" });

  beforeAll(async () => {
    if (operations) return;
    const { body: document } = await call(registry, null, "GET /openapi.json");
    operations = operationsOf(document);
    const ajv = new Ajv({
      strict: false,
      validateFormats: false,
      inlineRefs: false,
      code: { optimize: false },
    }).addSchema(document, "api");
    misfit = ({ content }, value) => {
      const schema = JSON.stringify(content["application/json"].schema).replaceAll('"#/', '"api#/');
      if (!ajv.getSchema(btoa(schema))) ajv.addSchema(JSON.parse(schema), btoa(schema));
      return ajv.validate(btoa(schema), value) ? undefined : ajv.errorsText();
    };
  });

  test("the table has every route of the OpenAPI document", () => {
    const missing = operations.filter(({ matches }) => !TABLE.some(([line]) => matches(line)));
    expect([operations.length > 30, missing.map(({ operationId }) => operationId)]).toEqual([true, []]);
  });

  test.each(TABLE)("%s %j", async (line, body, expected) => {
    const { responses, requestBody } = operations.find(({ matches }) => matches(line));
    if (body) expect(misfit(requestBody, body)).toBeUndefined();
    const statuses = [];
    for (const role of ROLES) {
      const fill = (text) => text?.replaceAll("$", named(role));
      const answer = await call(registry, role, fill(line), fill(JSON.stringify(body)));
      statuses.push(answer.status);
      const described = responses[answer.status < 400 ? answer.status : "default"];
      expect(described.content ? misfit(described, answer.body) : answer.text || undefined).toBeUndefined();
      expect(answer.text).not.toMatch(/\$scrypt|"hash"/);
      if ([null, "outsider", "chair"].includes(role)) expect(answer.text).not.toMatch(/Secret |"draft"/);
    }
    expect(statuses.join(" ")).toBe(expected);
  });
});
