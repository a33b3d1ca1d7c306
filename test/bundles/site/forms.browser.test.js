import { describe, expect, test } from "vitest";
import { lacksBrowser } from "../../support/browser.js";
import { siteHost } from "../../support/site.js";
import { tabsOn } from "../../support/tabs.js";

const ROWS = Array.from({ length: 200 }, (_, at) => ({ value: String(at).padStart(3, "0"), meaning: `Meaning ${at}` }));
const COPIED = `${ROWS.map(({ value, meaning }) => `${value}\t${meaning}`).join("\r\n")}\r\n`;

describe.skipIf(lacksBrowser())("forms in Chromium", () => {
  const site = siteHost();
  const open = tabsOn(site);
  const fieldsOf = (name) => site.as("admin", async (view) => (await view.find(name))[0].fields);
  const gridOf = (page) => page.getByRole("group", { name: "Permissible values" });

  async function paste(page, type, text) {
    await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
    await page.evaluate(
      ([type, text]) => navigator.clipboard.write([new ClipboardItem({ [type]: new Blob([text], { type }) })]),
      [type, text],
    );
    await page.keyboard.press("ControlOrMeta+v");
  }

  /** Opens a page whose scripts come only once the returned function is called. */
  async function openSlowly(page, path) {
    const { promise, resolve } = deferred();
    await page.route("**/assets/*.js", (route) => promise.then(() => route.continue()));
    await page.goto(path, { waitUntil: "commit" });
    await page.locator("main button.primary").waitFor();
    return async () => {
      resolve();
      await page.waitForLoadState("load");
    };
  }
  function deferred() {
    let resolve;
    return { promise: new Promise((done) => (resolve = done)), resolve };
  }

  test("200 pasted rows become 200 codes, and Enter in a row goes to the next", async () => {
    const { page, field, press, shows } = await open("author");
    await page.goto("/create/ValueDomain");
    await field("Name").fill("Pasted");
    await gridOf(page).getByLabel("Value", { exact: true }).focus();
    await paste(page, "text/plain", COPIED);
    await shows("200 rows pasted.");
    for (const code of ["x", "y"]) {
      await page.keyboard.type(code);
      await page.keyboard.press("Enter");
    }
    await press("Save");
    await shows("It is created.");
    expect((await fieldsOf("Pasted")).permissible_values).toEqual([...ROWS, { value: "x" }, { value: "y" }]);
  });

  test("without script, rows are pasted into a box, rich text is HTML, and Enter in a row saves nothing", async () => {
    const { page, field, press, shows } = await open("author", { javaScriptEnabled: false });
    await page.goto("/create/ValueDomain");
    await field("Name").fill("Unscripted");
    await field("Definition").fill("<b>Bold</b>");
    await gridOf(page).getByLabel("Value", { exact: true }).fill("x");
    await page.keyboard.press("Enter");
    await gridOf(page).getByText("Paste rows from a spreadsheet").click();
    await gridOf(page).getByLabel("Pasted rows").fill(COPIED);
    await press("Save");
    await shows("It is created.");
    expect(await fieldsOf("Unscripted")).toEqual({
      definition: "<b>Bold</b>",
      permissible_values: [{ value: "x" }, ...ROWS],
    });
  });

  test("the editor formats text, keeps the meaning of what is pasted, and leaves alone what is not edited", async () => {
    const comments = "<P>As <strong>typed</strong>, a<b</P>";
    const origin =
      '<ol start="3"><li>Third</li></ol><table><tbody><tr><td></td><td colspan="2"><a href="https://example.org/">Wide</a></td></tr></tbody></table><p>End</p>';
    await site.add({
      items: [{ id: "rich", type: "Property", name: "Rich", comments, origin, references: "One\nTwo" }],
    });
    const { page, field, press, shows } = await open("admin");
    await page.goto("/item/rich/edit");
    expect(await field("Comments").innerText()).toMatch(/^As typed, a<b\s*$/);
    await field("Definition").click();
    await page.keyboard.type("x < 10");
    await page
      .getByRole("toolbar", { name: "Format of Definition" })
      .getByRole("button", { name: "Superscript" })
      .click();
    await page.keyboard.type("9");
    for (const label of ["Origin", "References"]) {
      await field(label).focus();
      await page.keyboard.press("ControlOrMeta+End");
      await page.keyboard.type("!");
    }
    await press("Save");
    await shows("Your changes are saved.");
    const saved = await fieldsOf("Rich");
    expect(saved).toMatchObject({ definition: "x &lt; 10<sup>9</sup>", comments });
    expect(saved.references).toMatch(/One(<br>|<\/p><p>)Two!/);
    expect(saved.origin).toBe(origin.replace("End", "End!"));

    await page.goto("/item/rich/edit");
    await field("Definition").fill("");
    await paste(page, "text/html", "<p>H<sub>2</sub>O <del>not</del><img src=/x.png></p><ul><li>One</li></ul>");
    await field("Definition").getByRole("listitem").waitFor();
    await press("Save");
    await shows("Your changes are saved.");
    expect((await fieldsOf("Rich")).definition).toBe("<p>H<sub>2</sub>O <s>not</s></p><ul><li>One</li></ul>");
  });

  test("an edit elsewhere in a text keeps its struck-out blocks, its links and its rules", async () => {
    const links = '<p><a href="find?code=a:b">One</a> <a href=" https://example.org">two</a></p>';
    const definition = `<s><p>Old</p><ul><li>rule</li></ul></s><hr>${links}<p>End</p>`;
    await site.add({ items: [{ id: "struck", type: "Property", name: "Struck", definition }] });
    const { page, field, press, shows } = await open("admin");
    await page.goto("/item/struck/edit");
    await field("Definition").focus();
    await page.keyboard.press("ControlOrMeta+End");
    await page.keyboard.type("!");
    await press("Save");
    await shows("Your changes are saved.");
    expect((await fieldsOf("Struck")).definition).toBe(
      `<p><s>Old</s></p><ul><li><s>rule</s></li></ul><hr>${links}<p>End!</p>`,
    );
  });

  test("pasted text keeps the meaning of styles on any element, and no script", async () => {
    const { page } = await open("admin");
    // Without the content security policy, whose complaints about styles fail a test.
    await page.goto("/assets/markup.js");
    const pasted = `<p style="text-decoration: line-through">Old</p><p>10<font style="vertical-align: super">9</font><a href=" java\tscript:x()">x</a></p>`;
    const kept = await page.evaluate(
      `import("/assets/markup.js").then(({ toFragment, toMarkup }) => toMarkup(toFragment(${JSON.stringify(pasted)})))`,
    );
    expect(kept).toBe("<p><s>Old</s></p><p>10<sup>9</sup><a>x</a></p>");
  });

  test("a text goes from the editor to HTML and back, unless the editor would drop its pictures", async () => {
    const { page, field, press, shows } = await open("admin");
    await page.goto("/create/Property");
    await field("Name").fill("Switched");
    const toSource = () => page.getByRole("button", { name: "Edit as HTML" }).first().click();
    await toSource();
    await field("Definition").fill('<img src="x.png">');
    await press("Use the editor");
    await shows("would drop this text's pictures");
    const typed = "<STRONG>Bold</STRONG> if a<b";
    await field("Definition").fill(typed);
    await press("Use the editor");
    await page.locator(".editor b", { hasText: "Bold" }).waitFor();
    await toSource();
    expect(await field("Definition").inputValue()).toBe(typed);
    await press("Use the editor");
    await page.locator(".editor b", { hasText: "Bold" }).waitFor();
    await page.keyboard.press("ControlOrMeta+End");
    await page.keyboard.type("!");
    await press("Save");
    await shows("It is created.");
    expect((await fieldsOf("Switched")).definition).toBe("<b>Bold</b> if a&lt;b!");
  });

  test("a column that is pasted beside its codes fills their rows, and overwrites none", async () => {
    const { page, field, press, shows } = await open("author");
    await page.goto("/create/ValueDomain");
    await field("Name").fill("Columns");
    await field("Value").first().focus();
    await paste(page, "text/plain", "1\r\n2\r\n3\r\n");
    await shows("3 rows pasted.");
    await field("Meaning").nth(1).focus();
    await paste(page, "text/plain", "Two\r\nThree\r\n");
    await shows("went into one row each");
    await field("Meaning").first().focus();
    await paste(page, "text/plain", "Only\r\none");
    await shows("went into one cell");
    await press("Save");
    await shows("It is created.");
    expect((await fieldsOf("Columns")).permissible_values.map(({ meaning }) => meaning)).toEqual([
      "Only one",
      "Two",
      "Three",
    ]);
  });

  describe("a long list", () => {
    const permissible_values = Array.from({ length: 450 }, (_, at) => ({ value: `c${at}` }));
    const addList = (id) => site.add({ items: [{ id, name: id, type: "ValueDomain", permissible_values }] });

    test.each([true, false])(
      "keeps its edits when the page is turned or searched (script: %s)",
      async (javaScriptEnabled) => {
        const id = `turned-${javaScriptEnabled}`;
        await addList(id);
        const { page, field, press, shows } = await open("admin", { javaScriptEnabled });
        await page.goto(`/item/${id}/rows/permissible_values/edit`);
        await field("Meaning").first().fill("First");
        await field("Value").nth(1).fill("");
        await press("Next");
        await shows("200 to 399 of 449");
        expect(await field("Value").first().inputValue()).toBe("c200");
        await field("Meaning").first().fill("Second");
        await field("Find rows").fill("c449");
        await press("Find");
        await shows("1 of 449 rows");
        // Somebody else's edit is no reason to stop one who has changed nothing.
        await site.as("admin", (view) => view.update(id, 3, { fields: { version: "2" } }));
        await field("Find rows").fill("c44");
        await press("Find");
        await shows("11 of 449 rows");
        expect((await fieldsOf(id)).permissible_values.filter(({ meaning }) => meaning)).toEqual([
          { value: "c0", meaning: "First" },
          { value: "c200", meaning: "Second" },
        ]);
      },
    );

    test("is not reached from its item's form without a question, if that has edits", async () => {
      await addList("left");
      const { page, field, follow, press, shows } = await open("admin");
      const asked = [];
      page.on("dialog", (dialog) => asked.push(dialog.type()) && dialog.accept());
      await page.goto("/item/left/edit");
      await follow("Edit its 450 rows");
      await field("Meaning").first().fill("Saved");
      await press("Save");
      await shows("Your changes are saved.");
      await page.goto("/item/left/edit");
      expect(asked).toEqual([]);
      await field("Definition").click();
      await page.keyboard.type("Unsaved");
      await follow("Edit its 450 rows");
      await shows("1 to 200 of 450");
      expect(asked).toEqual(["beforeunload"]);
    });
  });

  test("the picker for a successor offers only other items of a fitting type", async () => {
    await site.add({
      items: [
        ["Property", "Height old"],
        ["Property", "Height new"],
        ["ObjectClass", "Height class"],
      ].map(([type, name]) => ({ type, name, id: name })),
    });
    const { page, field } = await open("admin");
    await page.goto("/item/Height old/supersede");
    await field("Newer item").fill("height");
    await page.getByRole("option", { name: /Height new/ }).waitFor();
    expect(await page.getByRole("option").count()).toBe(1);
  });

  describe("when the script comes late", () => {
    test.each([
      ["/item/draft/endorse", "Status"],
      ["/item/draft/validate", "As if for the status"],
      ["/reviews/new?item=draft", "Status"],
    ])("%s shows the checks for a status that was chosen before", async (path, label) => {
      const { page, field } = await open("admin");
      const release = await openSlowly(page, path);
      await field(label).selectOption("Qualified");
      await release();
      await expect
        .poll(() => page.locator("#checks h2").first().innerText(), { timeout: 20_000 })
        .toBe("Checks for Qualified");
    });

    test("what was typed stays, a link gets its suggestions, and no button is there that would do nothing", async () => {
      const { page, field, press, shows } = await open("admin");
      await site.add({ items: [{ id: "text", type: "DataType", name: "Letters" }] });
      const release = await openSlowly(page, "/create/ValueDomain");
      await field("Name").fill("Early");
      await field("Definition").fill("Typed early");
      await gridOf(page).getByLabel("Value", { exact: true }).fill("1");
      await page.keyboard.press("Enter");
      await field("Data type").fill("lett");
      expect(await page.locator("main button:visible").allInnerTexts()).toEqual(["Save"]);
      await release();
      await page.getByRole("option", { name: /Letters/ }).click();
      await gridOf(page).getByRole("button", { name: "Add a row" }).click();
      await page.keyboard.type("2");
      await press("Save");
      await shows("It is created.");
      expect(await fieldsOf("Early")).toEqual({
        definition: "Typed early",
        data_type: "text",
        permissible_values: [{ value: "1" }, { value: "2" }],
      });
    });
  });
});
