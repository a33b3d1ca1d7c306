import { describe, expect, onTestFinished, test } from "vitest";
import { accessibilityFailures } from "../../support/accessibility.js";
import { formValues, siteHost, textOf } from "../../support/site.js";
import { ENGINES, PUBLIC } from "../../support/store.js";

const site = siteHost(ENGINES.at(-1));
const page = async (path, user = "admin") => (await site.fetch(user, path)).text;
const detail = (id) => site.as("admin", (view) => view.detail(id));
const codesOf = async (id) => (await detail(id)).item.fields.permissible_values;
const change = async (id, fields) => {
  const { revision } = await detail(id);
  return site.as("admin", (view) => view.update(id, revision, { fields }));
};
const codes = (length) => Array.from({ length }, (_, at) => ({ value: `c${at}`, meaning: `Meaning ${at}` }));
const addList = (id, permissible_values) =>
  site.add({ items: [{ id, type: "ValueDomain", name: id, permissible_values }] });
const owned = { workgroup: "team", submitter: "author" };

/** Posts a page of rows, after `edit` has changed the list of them. */
async function editRows(path, html, edit) {
  const form = formValues(html);
  const keys = ["value", "meaning", "_place"].map((key) => [key, form.getAll(`permissible_values.${key}`)]);
  const rows = keys[0][1].map((_, at) => Object.fromEntries(keys.map(([key, cells]) => [key, cells[at]])));
  const cells = edit(rows).flatMap((row) => keys.map(([key]) => [`permissible_values.${key}`, row[key] ?? ""]));
  return site.fetch("admin", path, [...["_revision", "_places"].map((key) => [key, form.get(key)]), ...cells]);
}

describe("a list of 12,000 codes", () => {
  const all = codes(12_000);

  test("is shown a page at a time, can be searched, and stays whole when the item's form is saved", async () => {
    await addList("long", all);
    const shown = async (path) => (await page(`/item/long${path}`)).match(/(?<=<td>)c\d+/g);
    expect(await shown("")).toHaveLength(200);
    expect(await shown("/rows/permissible_values?offset=11998")).toEqual(["c11998", "c11999"]);
    expect(await shown("/rows/permissible_values?q=C7777")).toEqual(["c7777"]);
    const form = await page("/item/long/edit");
    expect(form).toContain("Edit its 12,000 rows");
    const values = formValues(form);
    values.set("version", "2");
    expect((await site.fetch("admin", "/item/long/edit", values)).status).toBe(303);
    expect((await detail("long")).item.fields).toEqual({ version: "2", permissible_values: all });
  });

  test("has a page's rows changed, moved, removed and added in place", async () => {
    await addList("paged", all);
    const path = "/item/paged/rows/permissible_values/edit?offset=200";
    const edit = ([a, b, _removed, d, ...rest]) => [b, a, { value: "new" }, { ...d, meaning: "Changed" }, ...rest];
    expect((await editRows(path, await page(path), edit)).status).toBe(303);
    expect(await codesOf("paged")).toEqual(
      all.toSpliced(200, 4, all[201], all[200], { value: "new" }, { value: "c203", meaning: "Changed" }),
    );
  });

  test("is compared by code", async () => {
    await addList("left", all);
    await addList("right", all.with(5, { value: "c5", meaning: "Other" }).toSpliced(9000, 1));
    const text = textOf(await page("/compare?a=left&b=right"));
    expect(text).toContain("2 rows differ, and 11,998 are the same");
    expect(text.match(/\w+ c\d+/g)).toEqual(["Changed c5", "Removed c9000"]);
    await addList("few", codes(1));
    expect(textOf(await page("/compare?a=left&b=few&offset=11800"))).toMatch(
      /Removed c11999 .* 11,801 to 11,999 of 11,999/,
    );
  });
});

test("rows that were found are edited where they stand, and a stale page comes back with both people's changes", async () => {
  const all = codes(300);
  await addList("shared", all);
  const path = "/item/shared/rows/permissible_values/edit?q=99";
  const opened = await page(path);
  const theirs = [{ value: "first" }, ...all.with(199, { value: "c199", meaning: "Theirs" })];
  await change("shared", { permissible_values: theirs });
  const refused = await editRows(path, opened, ([a, b]) => [{ ...a, meaning: "Mine" }, b]);
  expect([refused.status, await codesOf("shared")]).toEqual([409, theirs]);
  expect((await editRows(path, refused.text, (rows) => rows)).status).toBe(303);
  expect(await codesOf("shared")).toEqual(theirs.with(100, { value: "c99", meaning: "Mine" }).slice(0, -1));
});

test.each([
  ["permissible_values.value", "1\tOne 2\tTwo", "several cells pasted into one"],
  ["permissible_values.__pasted", "1\tOne\t01/02/2024", "write the dates as 2024-01-31"],
  ["permissible_values.__pasted", "Code\tMeaning\tColour\n1\tOne\tRed", '"Colour" is left out'],
])("a doubtful paste into %s is shown again before it is saved: %j", async (name, pasted, message) => {
  const { status, text } = await site.fetch("author", "/create/ValueDomain", { name: "Doubt", [name]: pasted });
  expect([status, textOf(text)]).toEqual([422, expect.stringContaining(message)]);
  expect(text).toContain("One");
});

test("a form states a field's bounds and holds to them, and has the two organisations", async () => {
  const fields = { size: { type: "integer", min: 0, max: 9 }, tag: { maxLength: 3 } };
  const type = site.host.services.register("items.type", { name: "Bounded", fields });
  onTestFinished(() => type.unregister());
  expect(textOf(await page("/create/Bounded"))).toMatch(
    /From 0 to 9\..*At most 3 characters\..*Submitting organisation.*Responsible organisation/,
  );
  expect((await site.fetch("admin", "/create/Bounded", { name: "B", size: "-1" })).text).toContain(
    "Size must be at least 0",
  );
  const { location } = await site.fetch("admin", "/create/Bounded", {
    name: "B",
    responsible_organisation: "Records office",
  });
  expect(textOf(await page(location))).toContain("Responsible organisation Records office");
});

test("lists mark a superseded item, and a search finds a UUID", async () => {
  await site.add({
    items: [
      { id: "was", type: "DataType", name: "Was", superseded_by: "is" },
      { id: "is", type: "DataType", name: "Is" },
    ],
  });
  expect(textOf(await page("/browse/DataType"))).toMatch(/Is Data type Draft Was Data type Draft Superseded/);
  expect(textOf(await page(`/search?q=${(await detail("was")).item.uuid}`))).toMatch(/1 item Was/);
});

test("an element that is endorsed with its parts shows visitors its concept and its codes", async () => {
  await site.add({
    items: [
      { id: "e", type: "DataElement", name: "Element", dataElementConcept: "c", valueDomain: "v" },
      { id: "c", type: "DataElementConcept", name: "Idea", definition: "What it means.", objectClass: "o" },
      { id: "o", type: "ObjectClass", name: "Thing" },
      { id: "v", type: "ValueDomain", name: "Values", permissible_values: codes(2) },
    ],
  });
  const endorsement = { authority: "board", state: "Standard", _checked: "Standard board" };
  await site.fetch("admin", "/item/e/endorse", endorsement);
  expect(await page("/item/e", "visitor")).not.toMatch(/Idea|Meaning 1/);
  expect(textOf(await page("/item/e/endorse?state=Standard", "registrar"))).toContain("parts that you may not see");
  expect((await site.fetch("registrar", "/item/e/endorse", { ...endorsement, parts: "true" })).status).toBe(422);
  expect(textOf(await page("/item/e/endorse?state=Standard"))).toMatch(/Parts that are not yet Standard.*Thing/);
  await site.fetch("admin", "/item/e/endorse", { ...endorsement, parts: "true" });
  expect(textOf(await page("/item/e", "visitor"))).toMatch(
    /Idea Standard What it means\. Object class Thing.*c1 Meaning 1/,
  );
});

test("a history shows a visitor no draft and no name, and a stale restore changes nothing", async () => {
  await site.add({ items: [{ id: "told", type: "Property", name: "Told", definition: "A secret <b>draft</b>" }] });
  await change("told", { definition: "First words" });
  await site.as("admin", (view) => view.endorse("told", { authority: "board", state: "Standard" }));
  await change("told", { definition: "Second words" });
  expect(textOf(await page("/item/told/history"))).toMatch(
    /Edited by admin.*First words → Second words.*Standard \(Board\).*secret draft/,
  );
  const open = await page("/item/told/history", "visitor");
  expect([/Second/.test(open), /secret|admin/.test(open)]).toEqual([true, false]);
  for (const revision of ["1", "0", "x"])
    expect((await site.fetch("visitor", `/item/told/history/${revision}`)).status).toBe(404);
  expect((await site.fetch("admin", "/item/told/history/2", { _revision: 3 })).status).toBe(409);
  expect((await detail("told")).item.fields.definition).toBe("Second words");
});

test("a page of rows comes back as typed if its item was locked meanwhile", async () => {
  await site.add({
    items: [{ id: "shut", type: "ValueDomain", name: "Shut", permissible_values: codes(201), ...owned }],
  });
  const path = "/item/shut/rows/permissible_values/edit?offset=200";
  const form = formValues(await page(path, "author"));
  form.set("permissible_values.meaning", "Typed with care");
  await site.as("admin", (view) => view.endorse("shut", { authority: "board", state: "Standard" }));
  const { status, text } = await site.fetch("author", path, form);
  expect([status, text.includes("Typed with care")]).toEqual([403, true]);
  expect(await codesOf("shut")).toEqual(codes(201));
});

test("a long history is paged, with each revision's own difference", async () => {
  await site.add({ items: [{ id: "busy", type: "Property", name: "Busy", definition: "w1" }] });
  for (let at = 2; at <= 12; at++) await change("busy", { definition: `w${at}` });
  const changes = async (query) => textOf(await page(`/item/busy/history${query}`)).match(/w\d+ → w\d+/g);
  expect(await changes("")).toEqual(Array.from({ length: 10 }, (_, at) => `w${11 - at} → w${12 - at}`));
  expect(await changes("?offset=10")).toEqual(["w1 → w2"]);
});

test("a new version lacks the links that are hidden from its maker, as its page says beforehand", async () => {
  expect(await page("/item/public/clone", "registrar")).toContain("Links to items that you may not see are left out.");
  const { location } = await site.fetch("registrar", "/item/public/clone", {});
  expect((await detail(location.split("/")[2])).item.fields).toEqual({ version: "2" });
});

describe("a review request", () => {
  async function submit(...ids) {
    await site.add({ items: ids.map((id) => ({ id, type: "Property", name: `${id} <i>`, ...owned })) });
    const form = [
      ...ids.map((id) => ["item", id]),
      ["authority", "board"],
      ["state", "Standard"],
      ["message", "<i>Please"],
    ];
    return (await site.fetch("author", "/reviews/new", form)).location;
  }

  test("is not accepted unseen after an edit, and leaves the queue when it is rejected", async () => {
    const path = await submit("one", "two");
    expect(textOf(await page("/reviews", "registrar"))).toContain("one <i>, and 1 other item Waiting");
    const stamp = formValues(await page(path, "registrar")).get("stamp");
    await change("two", { definition: "Slipped in" });
    const refused = await site.fetch("registrar", `${path}/accept`, { stamp, text: "Fine" });
    expect([refused.status, (await detail("one")).public]).toEqual([409, false]);
    expect(refused.text).toMatch(/Slipped in[\s\S]*\nFine<\/textarea>/);
    await site.fetch("registrar", `${path}/reject`, { text: "Not <i>so" });
    expect(await page("/reviews", "registrar")).toContain("Nothing waits");
    const closed = await page(path, "author");
    expect(textOf(closed)).toMatch(/<i>Please.*Rejected by registrar.*Not <i>so/);
    expect(closed).not.toContain("<i>");
  });

  test("publishes no draft that has ceased to be a part, and tells of a part that has come since", async () => {
    const lists = ["dropped", "chosen"].map((id) => ({ id, type: "ValueDomain", name: `${id} list`, ...owned }));
    await site.add({
      items: [...lists, { id: "whole", type: "DataElement", name: "Whole", valueDomain: "dropped", ...owned }],
    });
    const form = { item: "whole", authority: "board", state: "Standard", parts: "true" };
    const path = (await site.fetch("author", "/reviews/new", form)).location;
    const told = async () => textOf(await page(path, "registrar")).match(/(dropped|chosen) list|not in this request/g);
    expect(await told()).toEqual(["dropped list"]);
    await change("whole", { valueDomain: "chosen" });
    expect(await told()).toEqual(["not in this request"]);
    const shown = await page(path, "registrar");
    expect(shown).toContain("With Accept it becomes the note on each status");
    await site.fetch("registrar", `${path}/accept`, { stamp: formValues(shown).get("stamp") });
    expect([(await detail("whole")).public, (await detail("dropped")).public]).toEqual([true, false]);
    expect(textOf(await page(path, "author"))).not.toContain("dropped list");
  });

  test("is refused while another is open, with the form as it was", async () => {
    await submit("twice");
    const { status, text } = await site.fetch("author", "/reviews/new", {
      item: "twice",
      authority: "board",
      state: "Recorded",
      message: "Again",
    });
    expect([status, text]).toEqual([
      422,
      expect.stringMatching(/waiting for that authority already[\s\S]*\nAgain<\/textarea>/),
    ]);
  });

  test("is offered below lists to users alone", async () => {
    expect(await page("/search", "author")).toContain("Submit for review");
    expect(await page("/search", "visitor")).not.toMatch(/Submit for review|Reviews|Import/);
  });

  test("and the other new pages pass the accessibility rulebase", async () => {
    await site.add({
      items: [{ id: "seen", type: "ValueDomain", name: "Seen", permissible_values: codes(201), ...PUBLIC }],
    });
    await change("seen", { permissible_values: codes(202), version: "2" });
    const ofItem = [
      "",
      "/edit",
      "/history",
      "/history/1",
      "/clone",
      "/rows/permissible_values",
      "/rows/permissible_values/edit?offset=200",
    ];
    const paths = [
      await submit("plain"),
      "/reviews",
      "/reviews/new?item=seen",
      "/import",
      ...ofItem.map((ending) => `/item/seen${ending}`),
    ];
    const pages = Object.fromEntries(await Promise.all(paths.map(async (path) => [path, await page(path)])));
    expect(await accessibilityFailures(pages)).toEqual([]);
  });
});
