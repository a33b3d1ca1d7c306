import { describe, expect, onTestFinished, test } from "vitest";
import { accessibilityFailures } from "../../support/accessibility.js";
import { siteHost } from "../../support/site.js";
import { ENGINES, PASSWORD } from "../../support/store.js";

// The other tests of the pages run on SQLite.
const site = siteHost(ENGINES.at(-1));
const page = async (path, user = "admin") => (await site.fetch(user, path)).text;
const stored = (id) => site.as("admin", async (view) => (await view.detail(id)).item);
const unescaped = (text) => text.replace(/&#(\d+);/g, (_entity, code) => String.fromCharCode(code));
const hiddenValue = (html, name) => unescaped(new RegExp(`name="${name}" value="([^"]*)"`).exec(html)[1]);

function register(name, service) {
  const registration = site.host.services.register(name, service);
  onTestFinished(() => registration[Symbol.asyncDispose]());
  return registration;
}

test("what users wrote stays text on every page that shows it", async () => {
  const evil = `"'><script>alert(1)</script></textarea>`;
  await site.add({
    authorities: [{ id: "evil", name: evil, definition: evil }],
    ruleSets: [{ authority: "evil", text: `# ${evil}\n- status: ${evil}` }],
    items: [
      {
        id: "evil",
        type: "ValueDomain",
        name: evil,
        format: evil,
        origin_URI: "javascript:alert(1)",
        definition: `<b>Bold</b><img src=x onerror=alert(1)><a href="javascript:alert(1)">x</a>${evil}`,
        permissible_values: [{ value: evil, meaning: evil, other: evil }],
        statuses: [{ authority: "evil", state: "Standard", date: "2020-01-01", comment: evil }],
      },
    ],
  });
  const paths = ["", "/edit", "/endorse", "/delete"].map((end) => `/item/evil${end}`);
  paths.push(
    "/browse/ValueDomain",
    "/compare?a=evil&b=public",
    "/authorities/evil",
    "/authorities/evil/rules",
    `/search?q=${encodeURIComponent(evil)}`,
  );
  for (const path of paths) {
    const { status, text, headers } = await site.fetch("admin", path);
    expect([path, status, text.includes("&#60;script&#62;alert")]).toEqual([path, 200, true]);
    expect(text).not.toMatch(/<script>|<img src=x|href="javascript/);
    expect(headers.get("content-security-policy")).toContain("default-src 'self'");
  }
  expect(await page("/item/evil")).toContain("<b>Bold</b>");
});

describe("a type's own pages", () => {
  test("a template shows fields, linked items and rows, and a broken one gives way to the usual page", async () => {
    const template = `<h2>{{ name }}</h2>{{#steps}}<i>{{ text }}</i>{{/steps}}{{^serves}}For one{{/serves}}
      {{#about}}<u>{{ name }}</u>{{/about}}<q>{{ about.property.name }}</q>`;
    const fields = { steps: { columns: { text: "text" } }, serves: "integer", about: { to: "Concept", many: true } };
    register("items.type", { name: "Recipe", fields, template });
    register("items.type", { name: "Spoilt", template: "{{#name}}never closed" });
    const statuses = [{ authority: "board", state: "Standard", date: "2020-01-01" }];
    await site.add({
      items: [
        {
          id: "soup",
          type: "Recipe",
          name: "Soup <3",
          steps: [{ text: "Chop" }, { text: "Boil" }],
          about: ["public", "draft"],
          statuses,
        },
        { id: "spoilt", type: "Spoilt", name: "Milk", definition: "Sour" },
      ],
    });
    expect(await page("/item/soup")).toMatch(
      /<h2>Soup &#60;3<\/h2><i>Chop<\/i><i>Boil<\/i>For one\s+<u>Open concept<\/u><u>Zebracorn property<\/u><q>Zebracorn property<\/q>/,
    );
    expect(await page("/item/soup", "visitor")).toContain("<u>Open concept</u><q></q>");
    expect(await page("/item/spoilt")).toContain("Sour");
    expect(site.warnings.at(-1)).toContain("the section name is never closed");
  });

  test("a mistyped name in a template is logged, and the rest shows", async () => {
    register("items.type", { name: "Slip", template: "<h2>{{ name }}</h2>{{ defnition }}" });
    await site.add({ items: [{ id: "slip", type: "Slip", name: "Oops" }] });
    expect(await page("/item/slip")).toContain("<h2>Oops</h2>");
    expect(site.warnings.at(-1)).toMatch(/"defnition".*did you mean "definition"/);
  });

  test("its form has its fieldsets and not its hidden fields, which an edit keeps; its help has its words", async () => {
    const fields = { secret: "text", size: { choices: ["S", "L"], help: "How big it is." }, fits: "boolean" };
    const type = register("items.type", {
      name: "Hat",
      description: "Worn on the head.",
      extends: "Property",
      fields,
      hidden: ["secret"],
      fieldsets: { Sizing: ["size"] },
    });
    await site.add({ items: [{ id: "hat", type: "Hat", name: "Bowler", secret: "kept", fits: true }] });
    const form = await page("/item/hat/edit");
    expect(form).toMatch(/<legend>Sizing<\/legend><div class="field">\s*<label for="field-size">/);
    expect(form).not.toContain('name="secret"');
    await site.fetch("admin", "/item/hat/edit", {
      _revision: hiddenValue(form, "_revision"),
      size: "L",
      fits: "false",
      secret: "changed",
    });
    expect((await stored("hat")).fields).toEqual({ secret: "kept", size: "L", fits: false });
    expect(await page("/help/types/Hat")).toMatch(/Worn on the head\.[\s\S]*One of: S, L[\s\S]*How big it is\./);
    expect(await page("/browse/Property")).toContain("Bowler");

    await type.unregister();
    expect(await page("/item/hat")).toMatch(/Bowler[\s\S]*type Hat is not installed/);
  });

  test("a panel that fails takes only itself off the page", async () => {
    register("site.item-panel", { title: "Broken", render: () => Promise.reject(new Error("no")) });
    register("site.item-panel", { title: "Letters", render: ({ name }) => `${name.length} letters` });
    expect(await page("/item/measure")).toMatch(/<h2>Letters<\/h2>6 letters/);
  });
});

describe("a form that is refused", () => {
  test("comes back as it was typed, with each problem at its field", async () => {
    const form = {
      name: "Codes",
      maximum_length: "many",
      definition: "Long\r\ntext",
      "permissible_values.value": "01",
    };
    const { status, text } = await site.fetch("author", "/create/ValueDomain", form);
    expect(status).toBe(422);
    for (const piece of [
      'value="Codes"',
      'value="many"',
      "\nLong\ntext</textarea>",
      'value="01"',
      'id="field-maximum_length-problem">Maximum length must be a whole number',
    ]) {
      expect(text).toContain(piece);
    }
  });

  test("for a link that was typed but names nothing; a name that is exact will do", async () => {
    const post = async (typed) => {
      const _base = hiddenValue(await page("/create/DataElement", "author"), "_base");
      return site.fetch("author", "/create/DataElement", { _base, name: "Typed", "dataElementConcept.typed": typed });
    };
    expect(await post("Open conc")).toMatchObject({
      status: 422,
      text: expect.stringMatching(/value="Open conc"[\s\S]*must be picked/),
    });
    const { location } = await post("open concept");
    expect((await stored(/item\/([^?]+)/.exec(location)[1])).fields).toEqual({ dataElementConcept: "public" });
  });

  test("for its size", async () => {
    expect((await site.fetch("author", "/create/Property", { name: "x".repeat(8_000_001) })).status).toBe(413);
  });
});

describe("rule sets", () => {
  const text =
    "# Ours\n- status: Standard # top\n  checks:\n    - { validator: RelationValidator, severity: error, field: property, name: Linked }\n";

  test("are saved as typed, and not over somebody else's change", async () => {
    const post = (typed) => site.fetch("chair", "/authorities/board/rules", { text: typed, _revision: 0 });
    expect((await post(text.replaceAll("\n", "\r\n"))).status).toBe(303);
    const late = await post("# Mine");
    expect([late.status, hiddenValue(late.text, "_revision")]).toEqual([409, "1"]);
    expect(late.text).toMatch(/<pre># Ours[\s\S]*\n# Mine<\/textarea>/);
    expect((await site.as("admin", (view) => view.rules.get("board"))).text).toBe(text);
  });

  test("are indented on request, and not saved by that", async () => {
    const sound = `- status: any
  checks:
    # Why
    - validator: StatusValidator
      severity: error
      description: >
        name: no key
      status:
        - Candidate
    - validator: UniqueValuesValidator
      severity: error`;
    const damaged = sound.replace(/^ *- /gm, "• ").replace("  checks", "checks").replaceAll("severity: ", "severity:");
    const refused = await site.fetch("admin", "/rules", { text: damaged, _revision: 0 });
    expect([refused.status, refused.text]).toEqual([422, expect.stringContaining('name="indent"')]);
    const { text: shown } = await site.fetch("admin", "/rules", { text: damaged, _revision: 0, indent: "" });
    expect(unescaped(shown)).toContain(`\n${sound}</textarea>`);
    expect(shown).toContain("No mistakes");
    expect((await site.as("admin", (view) => view.rules.get())).text).toBe("");
  });

  test("are shown for the chosen status before an endorsement is taken", async () => {
    const endorsement = { authority: "board", state: "Standard", _checked: "Recorded board" };
    const { status, text: shown } = await site.fetch("admin", "/item/public/endorse", endorsement);
    expect([status, hiddenValue(shown, "_checked")]).toEqual([200, "Standard board"]);
    expect(shown).toMatch(/aria-label="Passed">✓<\/span><div>Linked/);
    expect((await stored("public")).statuses).toHaveLength(1);
  });
});

test("every kind of page passes the accessibility rulebase", async () => {
  const paths =
    `/ /login /search /browse/Property /compare?a=public&b=evil /help /help/types/ValueDomain /item/public /item/evil
    /item/evil/edit /item/public/edit /item/public/endorse /item/public/validate /item/public/supersede /item/public/delete
    /item/public/links/dataElements /create /create/Indicator /rules /account /users /users/root /workgroups /workgroups/team
    /authorities /authorities/board /nowhere`.split(/\s+/);
  const pages = Object.fromEntries(await Promise.all(paths.map(async (path) => [path, await page(path)])));
  pages["a refused item"] = (await site.fetch("admin", "/create/ValueDomain", { maximum_length: "x" })).text;
  pages["a refused rule set"] = (await site.fetch("admin", "/rules", { text: "- status: x", _revision: 0 })).text;
  pages["a visitor's page"] = await page("/item/public", "visitor");
  expect(await accessibilityFailures(pages)).toEqual([]);
});

test("an item is superseded, and both pages say so", async () => {
  await site.add({ items: ["Old", "New"].map((name) => ({ id: name, type: "Property", name })) });
  expect((await site.fetch("admin", "/item/Old/supersede", { "by.typed": "New" })).status).toBe(303);
  expect(await page("/item/Old")).toMatch(/superseded by <a[^>]*>New/);
  expect(await page("/item/New")).toMatch(/Supersedes[\s\S]*>Old</);
});

test("a comparison marks the words that differ", async () => {
  await site.add({
    items: ["red", "blue"].map((id) => ({ id, type: "Property", name: "Colour", definition: `<p>A ${id} thing.</p>` })),
  });
  const html = await page("/compare?item=red&item=blue");
  expect(html).toMatch(/A <del>red <\/del>thing\.[\s\S]*A <ins>blue <\/ins>thing\./);
  expect(html.match(/Differs/g)).toHaveLength(1);
});

test("long lists come in pages that keep their filters", async () => {
  const items = Array.from({ length: 25 }, (_, at) => ({
    type: "UnitOfMeasure",
    name: `Unit ${String(at).padStart(2, "0")}`,
    measure: "measure",
  }));
  await site.add({ items });
  const all = /href="([^"]*links\/unitsOfMeasure)"/.exec(await page("/item/measure"))[1];
  for (const first of [all, "/browse/UnitOfMeasure"]) {
    const next = unescaped(/href="([^"]*)">Next/.exec(await page(first))[1]);
    expect((await page(next)).match(/>Unit \d+</g).join("")).toBe(">Unit 20<>Unit 21<>Unit 22<>Unit 23<>Unit 24<");
  }
});

test("a user who is added can log in", async () => {
  const nina = { name: "nina", password: PASSWORD };
  await site.fetch("admin", "/users", nina);
  expect((await site.fetch("visitor", "/login", nina)).status).toBe(303);
});

test("logging in leads on only within the site, and a new password keeps one logged in", async () => {
  const logIn = (next, password = PASSWORD) => site.fetch("visitor", "/login", { name: "outsider", password, next });
  expect((await logIn("/", "wrong password")).status).toBe(401);
  expect((await logIn("//other.example/")).location).toBe("/");
  const { location, headers } = await logIn("/search?q=a");
  expect(location).toBe("/search?q=a");

  const cookieOf = (from) => ({ cookie: from.get("set-cookie").split(";")[0] });
  const form = { current: PASSWORD, password: "another phrase", again: "another phrase" };
  expect(
    (await site.fetch("visitor", "/account/password", { ...form, current: "a guess" }, cookieOf(headers))).status,
  ).toBe(422);
  const changed = await site.fetch("visitor", "/account/password", form, cookieOf(headers));
  expect((await site.fetch("visitor", "/account", undefined, cookieOf(changed.headers))).status).toBe(200);
  expect((await site.fetch("visitor", "/account", undefined, cookieOf(headers))).location).toBe(
    "/login?next=%2Faccount",
  );
});

test.each([
  "/nowhere",
  "/item/%00",
  "/item/%E0%A4%A",
  "/browse/Concept",
  "/assets/..%2Fapp.ts",
  "/authorities/none/rules",
  "/item/public/links/none",
])("%s is not found", async (path) => expect((await site.fetch("admin", path)).status).toBe(404));

test.each(["offset=-1", "offset=1e99", "type=Gone", "q=%22%28%2A%00", "workgroup=none"])(
  "a search with %s has a result",
  async (query) => {
    expect((await site.fetch("admin", `/search?${query}`)).status).toBe(200);
  },
);
