import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { lacksShared, shared } from "../../support/index.js";
import { metadataHost } from "../../support/metadata.js";

const { read, readFile, write } = metadataHost();
const fixture = (name) => readFile(join(shared, "real/aristotle/fixtures", name));
const dump = (...rows) =>
  read(
    JSON.stringify(
      rows.map(([model, pk, fields]) => ({ model: `app.${model}`, pk, fields })),
      null,
      1,
    ),
  );

describe.skipIf(lacksShared())("real dumps", () => {
  test.each([
    ["metadata.yaml", 63, 32, ["dataelementderivation", "discussionpost", "discussioncomment", "possumprofile"]],
    ["iso_metadata.json", 19, 15, ["stewardorganisation"]],
    ["test_metadata.json", 17, 1, ["stewardorganisation"]],
  ])("%s gives every item and status, and names the unknown models", async (name, items, statuses, unknown) => {
    const content = await fixture(name);
    expect([content.items.length, content.items.flatMap((item) => item.statuses).length]).toEqual([items, statuses]);
    expect(content.warnings.flatMap(({ summary }) => /aristotle_mdr\.(\w+)/.exec(summary)?.[1] ?? [])).toEqual(unknown);
    expect(content.warnings.filter(({ location }) => !location.line)).toEqual([]);
    expect({ ...(await read(await write(content, "yaml"))), warnings: [] }).toEqual({ ...content, warnings: [] });
  });

  test("a measure and a concept may have the same key", async () => {
    const { items } = await fixture("iso_metadata.json");
    const { measure } = items.find(({ fields }) => fields.symbol === "cm").fields;
    expect(items.find(({ id }) => id === measure)).toMatchObject({ type: "Measure", name: "Length" });
  });

  test("members and successors come from rows of their own", async () => {
    const { users, workgroups, items } = await fixture("test_metadata.json");
    const [{ viewers, submitters, stewards, managers }] = workgroups;
    expect([viewers, submitters, stewards, managers].map((names) => names.length)).toEqual([1, 1, 1, 1]);
    expect(users.map(({ name }) => name)).toContain(stewards[0]);
    const byKey = (key) => items.find(({ fields }) => fields.origin_id === key);
    expect(byKey("18").fields.superseded_by).toBe(byKey("19").id);
  });
});

test("values come in their order, with their meanings", async () => {
  const { items, warnings } = await dump(
    ["supplementaryvalue", 1, { valueDomain: 2, value: "-1", meaning: "Unknown", order: 0 }],
    ["permissiblevalue", 1, { valueDomain: 2, value: "02", meaning: "", value_meaning: 7, order: 10 }],
    ["permissiblevalue", 2, { valueDomain: 2, value: "01", meaning: "Red", order: 2, end_date: "2020-01-01" }],
    ["valuemeaning", 7, { conceptual_domain: 1, name: "Green", order: 0 }],
    ["_concept", 1, { name: "Colours" }],
    ["conceptualdomain", 1, {}],
    ["_concept", 2, { name: "Colour code", short_name: "CC", _is_public: true }],
    ["valuedomain", 2, { conceptual_domain: 1 }],
  );
  expect(warnings).toEqual([]);
  expect(items[1].fields).toEqual({
    origin_id: "2",
    short_name: "CC",
    conceptual_domain: items[0].id,
    permissible_values: [
      { value: "01", meaning: "Red", end_date: "2020-01-01" },
      { value: "02", meaning: "Green", value_meaning: "Green" },
    ],
    supplementary_values: [{ value: "-1", meaning: "Unknown" }],
  });
});

test("whatever is left out is reported", async () => {
  const { items, warnings } = await dump(
    ["_concept", 1, { name: "Untyped" }],
    ["_concept", 2, { name: "Element" }],
    ["dataelement", 2, { valueDomain: 99 }],
    ["property", 3, {}],
    ["status", 1, { concept: 2, registrationAuthority: 5, state: 5, registrationDate: "2020-01-01" }],
    ["user", 1, { username: "ann", password: "pbkdf2$1" }],
    ["comment", 2, { body: "Hello" }],
  );
  expect(items.map(({ type }) => type)).toEqual(["Unknown", "DataElement"]);
  expect(warnings.map(({ summary }) => summary)).toEqual(
    [
      "a password",
      "pk refers to 3",
      "no row for its type",
      "valueDomain refers to 99",
      "registrationAuthority refers to 5",
      "1 row of app.comment",
    ].map((words) => expect.stringContaining(words)),
  );
});

test("two registries that use the same keys do not get the same ids", async () => {
  const of = async (name) => (await dump(["_concept", 1, { name }], ["property", 1, {}])).items[0].id;
  expect(await of("Age")).toBe(await of("Age"));
  expect(await of("Age")).not.toBe(await of("Sex"));
});

test("review requests of the newer app come beside the older ones, with comments and who closed them", async () => {
  const request = { registration_authority: 1, requester: 1, registration_date: "2019-02-01" };
  const newer = { ...request, created: "2019-01-01T00:00:00Z", title: "New", target_registration_state: 5, status: 10 };
  const event = (day, more) => ({ request: 1, created: `2019-01-0${day}T00:00:00Z`, ...more });
  const rows = [
    ["auth.user", 1, { username: "ann" }],
    ["auth.user", 2, { username: "reg" }],
    ["aristotle_mdr.registrationauthority", 1, { name: "Health" }],
    ["aristotle_mdr.reviewrequest", 1, { ...request, created: "2017-01-01T00:00:00Z", message: "Old", state: 4 }],
    ["aristotle_mdr_review_requests.reviewrequest", 1, { ...newer, modified: "2019-06-01T00:00:00Z" }],
    ["aristotle_mdr_review_requests.reviewcomment", 1, event(2, { author: 2, body: "Fine." })],
    ["aristotle_mdr_review_requests.reviewstatuschangetimeline", 1, event(3, { actor: 1, status: 5 })],
    ["aristotle_mdr_review_requests.reviewstatuschangetimeline", 2, event(4, { actor: 2, status: 10 })],
  ];
  const content = await read(JSON.stringify(rows.map(([model, pk, fields]) => ({ model, pk, fields }))));
  expect(content).toMatchObject({
    warnings: [],
    reviews: [
      { message: "Old", outcome: "open", comments: [] },
      {
        message: "New",
        state: "Standard",
        outcome: "accepted",
        closedBy: "reg",
        closed: "2019-01-04T00:00:00.000Z",
        comments: [{ by: "reg", text: "Fine." }],
      },
    ],
  });
});
