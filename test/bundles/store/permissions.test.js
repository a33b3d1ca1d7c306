import fc from "fast-check";
import { afterEach, describe, expect, test, vi } from "vitest";
import {
  ENGINES,
  ids,
  newRegistry,
  PEOPLE,
  PUBLIC,
  refusal,
  sharedRegistry,
  status,
  USERS,
} from "../../support/store.js";

const thing = (id, more) => ({
  id,
  type: "ObjectClass",
  name: `Thing ${id}`,
  workgroup: "team",
  submitter: "author",
  ...more,
});

const ITEMS = [
  thing("draft"),
  thing("incomplete", { statuses: [status("Incomplete")] }),
  thing("locked", { statuses: [status("Candidate")] }),
  thing("public", { statuses: [status("Recorded")] }),
  thing("strict", { statuses: [status("Qualified", { authority: "council" })] }),
  thing("expired", { statuses: [status("Standard", { until: "2021-01-01" })] }),
  thing("future", { statuses: [status("Standard", { date: "2999-01-01" })] }),
  thing("demoted", { statuses: [status("Standard"), status("Incomplete", { date: "2021-01-01" })] }),
  thing("restored", {
    statuses: [status("Standard"), status("Incomplete", { date: "2021-01-01", until: "2021-06-30" })],
  }),
  thing("foreign", { workgroup: "others", submitter: undefined }),
  { id: "measure", type: "Measure", name: "Thing measure" },
];
const OPEN = ["public", "restored", "measure"];
const TEAM = ids(ITEMS).filter((id) => !["foreign", "measure"].includes(id));
const UNLOCKED = TEAM.filter((id) => !["locked", "public", "restored"].includes(id));
const REGISTERED = ["incomplete", "locked", "expired", "future", "demoted"];

const RULES = [
  [null, OPEN, []],
  ["outsider", OPEN, []],
  ["chair", OPEN, []],
  ["registrar", [...OPEN, ...REGISTERED], []],
  ["viewer", [...TEAM, "measure"], []],
  ["author", [...TEAM, "measure"], UNLOCKED],
  ["submitter", [...TEAM, "measure"], UNLOCKED],
  ["steward", [...TEAM, "measure"], TEAM],
  ["manager", [...TEAM, "measure"], TEAM],
  ["admin", ids(ITEMS), ids(ITEMS)],
];

const sorted = (list) => [...list].sort();

afterEach(() => vi.useRealTimers());

describe.each(ENGINES)("permissions on %s", (engine) => {
  describe("who sees and edits what", () => {
    const registry = sharedRegistry(engine, { ...PEOPLE, items: ITEMS });

    test.each(RULES)("%s, by every way of reading", async (name, sees, edits) => {
      const view = await registry.as(name);
      const batches = [];
      for await (const batch of view.batches()) batches.push(...batch);
      const details = (await Promise.all(ITEMS.map(({ id }) => view.detail(id).catch(() => [])))).flat();
      const ways = {
        batches: ids(batches),
        get: [...(await view.get(ids(ITEMS))).keys()],
        find: ids((await Promise.all(ITEMS.map((item) => view.find(item.name)))).flat()),
        browse: ids(await view.search()),
        search: ids(await view.search({ text: "thing" })),
        detail: details.map(({ item }) => item.id),
      };
      for (const [way, found] of Object.entries(ways)) expect(sorted(found), way).toEqual(sorted(sees));
      expect(await view.count()).toBe(sees.length);
      expect((await view.countByType()).get("ObjectClass")).toBe(sees.length - 1);
      expect(sorted(details.filter(({ can }) => can.edit).map(({ item }) => item.id))).toEqual(sorted(edits));
      for (const { item, revision } of details) {
        const error = await refusal(view.update(item.id, revision, {}));
        expect(error?.status, item.id).toBe(edits.includes(item.id) ? undefined : name ? 403 : 401);
      }
    });

    test("a hidden item and a missing one get the same answer", async () => {
      const view = await registry.as("outsider");
      const [hidden, missing] = [await refusal(view.detail("draft")), await refusal(view.detail("nothing"))];
      expect([hidden.code, hidden.message]).toEqual(["NOT_FOUND", missing.message]);
    });

    test("a visitor learns nothing of people, and a non-member nothing of a workgroup's", async () => {
      const visitor = await registry.as(null);
      const shown = [await visitor.detail("public"), await visitor.authorities(), await visitor.workgroups()];
      expect(JSON.stringify(shown)).not.toMatch(/"(author|registrar|chair|team)"/);
      expect((await visitor.search({ submitter: "author" })).total).toBe(0);
      const membersFor = async (name) =>
        (await (await registry.as(name)).workgroups()).find(({ id }) => id === "team").stewards;
      expect([await membersFor("outsider"), await membersFor("viewer")]).toEqual([[], ["steward"]]);
    });
  });

  describe("links to private items", () => {
    const Basket = {
      name: "Basket",
      fields: { holds: { to: "Concept", many: true, reverse: "baskets" }, best: { to: "Concept", reverse: "bestOf" } },
      search: ["holds"],
    };
    const basket = { id: "basket", type: "Basket", name: "Wicker", holds: ["apple", "secret", "pear"], best: "secret" };
    const items = [
      { id: "secret", type: "Property", name: "Truffle", definition: "Buried wicker", workgroup: "others" },
      { id: "apple", type: "Property", name: "Apple", ...PUBLIC },
      { id: "pear", type: "Property", name: "Pear", ...PUBLIC },
      { ...basket, workgroup: "team", ...PUBLIC },
      { id: "hamper", type: "Basket", name: "Hamper", holds: ["apple"], workgroup: "others" },
    ];
    const registry = sharedRegistry(engine, { ...PEOPLE, items }, { types: [Basket] });

    test("they are left out, forwards and backwards", async () => {
      const view = await registry.as("steward");
      const { item, withheld } = await view.detail("basket");
      expect([item.fields, withheld]).toEqual([{ holds: ["apple", "pear"] }, ["holds", "best"]]);
      expect(ids(await view.linkingTo(["apple"], "holds"))).toEqual(["basket"]);
      expect(await view.search({ linksTo: { id: "apple", field: "holds" } })).toMatchObject({ total: 1 });
      expect(await view.linkingTo(["secret"], "holds")).toEqual([]);
      expect(await view.count({ linksTo: { id: "secret", field: "best" } })).toBe(0);
    });

    test.each([
      ["truffle", [], ["secret", "basket"]],
      ["buried", [], ["secret", "basket"]],
      ["pear", ["pear", "basket"], ["pear", "basket"]],
      ["wicker pear", ["basket"], ["basket"]],
      ["pear truffle", [], ["basket"]],
      ["wicker", ["basket"], ["basket", "secret"]],
    ])("their text makes nothing match: %s", async (text, forVisitor, forAdmin) => {
      expect(await (await registry.as(null)).search({ text })).toMatchObject({ total: forVisitor.length });
      expect(ids(await (await registry.as(null)).search({ text }))).toEqual(forVisitor);
      expect(ids(await (await registry.as("admin")).search({ text }))).toEqual(forAdmin);
    });

    test("an editor who cannot see them neither drops them, replaces them nor makes them", async () => {
      const view = await registry.as("steward");
      const { revision } = await view.update("basket", 1, { fields: { holds: ["pear"], best: "" } });
      const admin = await registry.as("admin");
      expect((await admin.detail("basket")).item.fields).toEqual({ holds: ["pear", "secret"], best: "secret" });
      const replaced = await refusal(view.update("basket", revision, { fields: { best: "pear" } }));
      expect(replaced.problems.best).toMatch(/may not see/);
      const made = await refusal(view.create({ type: "Basket", name: "New", fields: { best: "secret" } }));
      expect(made.problems.best).toMatch(/does not exist, or/);
      expect(replaced.message + made.message).not.toMatch(/truffle/i);
    });

    test("the text counts from the moment that the item is public", async () => {
      await (await registry.as("admin")).endorse("secret", { authority: "board", state: "Recorded" });
      expect(ids(await (await registry.as(null)).search({ text: "truffle" }))).toEqual(["secret", "basket"]);
    });
  });

  test("a status holds from its first day to its last, and the stamps move with the date", async () => {
    const items = [thing("week", { statuses: [status("Standard", { date: "2030-01-01", until: "2030-01-07" })] })];
    const { as, store } = await newRegistry(engine, { ...PEOPLE, items });
    vi.useFakeTimers({ toFake: ["Date"] });
    const seen = [];
    const stamps = new Set();
    for (const time of ["2029-12-31T23:59Z", "2030-01-01T00:00Z", "2030-01-07T23:59Z", "2030-01-08T00:00Z"]) {
      vi.setSystemTime(new Date(time));
      seen.push(await (await as(null)).count({ text: "thing" }));
      for (const stamp of Object.entries(await store.stamps())) stamps.add(stamp.join());
    }
    expect([seen, stamps.size]).toEqual([[0, 1, 1, 0], 8]);
  });

  test("a role that is taken away no longer counts for a view made before", async () => {
    const { as } = await newRegistry(engine, { ...PEOPLE, items: ITEMS });
    const steward = await as("steward");
    await (await as("manager")).groups.setWorkgroupRoles("team", "steward", ["viewer"]);
    expect(await refusal(steward.update("locked", 1, { name: "Mine" }))).toMatchObject({ code: "FORBIDDEN" });
  });

  test("for random histories, SQL and the search index agree with the rule as written", async () => {
    const states = ["Not Progressed", "Candidate", "Recorded", "Qualified", "Standard", "Retired"];
    const day = fc.constantFrom("2019-01-01", "2020-01-01", "2021-01-01", "2998-01-01");
    const history = fc.array(
      fc.record(
        { authority: fc.constantFrom("board", "council"), state: fc.constantFrom(...states), date: day, until: day },
        { requiredKeys: ["authority", "state", "date"] },
      ),
      { maxLength: 5 },
    );
    const items = fc
      .sample(history, { seed: 6, numRuns: 200 })
      .map((statuses, n) => thing(`t${n}`, { statuses: statuses.filter(({ date, until }) => !(until < date)) }));
    const now = new Date().toISOString();
    const isPublic = ({ statuses }) =>
      Object.entries({ board: "Recorded", council: "Standard" }).some(([authority, threshold]) => {
        const holding = statuses.filter((one) => one.authority === authority && one.date <= now && !(one.until < now));
        const latest = holding.sort((a, b) => a.date.localeCompare(b.date)).at(-1);
        return latest && states.indexOf(latest.state) >= states.indexOf(threshold);
      });
    const { as } = await newRegistry(engine, { ...PEOPLE, items });
    const isRegistered = ({ statuses }) => statuses.some(({ authority }) => authority === "board");
    for (const [name, sees] of [
      [USERS[0], isPublic],
      ["registrar", (item) => isPublic(item) || isRegistered(item)],
    ]) {
      const expected = sorted(ids(items.filter(sees)));
      expect(expected.length).toBeGreaterThan(20);
      for (const text of ["", "thing"])
        expect(sorted(ids(await (await as(name)).search({ text, limit: 200 })))).toEqual(expected);
    }
  });
});
