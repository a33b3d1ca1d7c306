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
