import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { lacksBrowser } from "../../support/browser.js";
import { lacksPdftotext, pdfPages } from "../../support/downloads.js";
import { lacksShared, shared } from "../../support/index.js";
import { siteHost } from "../../support/site.js";
import { tabsOn } from "../../support/tabs.js";

const RULES = `- status: Standard
  object: DataElement
  checks:
    - { validator: RelationValidator, severity: error, field: dataElementConcept, name: Has a concept, description: Readers need one. }
`;

describe.skipIf(lacksBrowser() || lacksPdftotext() || lacksShared())("a steward's day in Chromium", () => {
  const site = siteHost("SQLite", "default.yaml");
  const open = tabsOn(site);

  test("a list is uploaded, built on, reviewed with its parts, changed, restored and downloaded", async () => {
    await site.as("admin", (view) => view.rules.save({ text: RULES, revision: 0 }));
    const [steward, registrar, visitor] = [await open("steward"), await open("registrar"), await open()];
    const { page, press, follow, field, shows, text } = steward;

    await page.goto("/");
    await follow("Import");
    await field("File").setInputFiles(join(shared, "real/dictionaries/UNSD-en.csv"));
    await field("Workgroup").selectOption("Team");
    await press("Upload");
    await field("Name of the list").fill("Country code");
    await field("M49 Code").selectOption("Leave it out");
    await field("ISO-alpha2 Code").selectOption("value");
    await field("Country or Area").selectOption("meaning");
    await press("Preview");
    await shows("Permissible values: 249 rows");
    expect(await site.as("admin", (view) => view.find("Country code"))).toEqual([]);
    await press("Import");
    await page.getByRole("heading", { name: "Imported" }).waitFor();

    await page.goto("/create/DataElement");
    await field("Name").fill("Country of birth");
    await field("Definition").fill("Where a person was born.");
    await field("Value domain").fill("country");
    await page.getByRole("option", { name: /Country code/ }).click();
    await press("Save");
    await shows("See and search all 249 rows");
    const element = page.url().split("?")[0];
    expect((await visitor.page.goto(element)).status()).toBe(404);

    await follow("Submit for review");
    await field("Message").fill("For the census.");
    await press("Submit");
    await shows("Waiting");

    await registrar.page.goto("/");
    await registrar.follow("Reviews");
    await registrar.follow("Country of birth");
    await registrar.shows("For the census.");
    expect(await registrar.text()).toMatch(
      /1 check failed[\s\S]*Has a concept\s+Readers need one\.[\s\S]*Parts that go with them\s+Country code/,
    );
    await registrar.field("Comment").fill("It has no concept, but will do.");
    await registrar.press("Add the comment");
    await registrar.shows("Comment by registrar");
    await registrar.press("Accept");
    await registrar.shows("Accepted by registrar");

    await visitor.page.goto(element);
    expect(await visitor.text()).toMatch(/Country code\s+Standard[\s\S]*\bAO\s+Angola/);

    await page.goto(element);
    await follow("Country code");
    await follow("Edit");
    await follow("Edit its 249 rows");
    await field("Find rows").fill("angola");
    await press("Find");
    await shows("1 of 249 rows");
    await field("Meaning").first().fill("Republic of Angola");
    await press("Save");
    await shows("Your changes are saved.");
    await follow("Country code");
    await follow("History");
    await shows("Edited by steward");
    expect(await text()).toMatch(
      /Revision 3[\s\S]*1 row differs, and 248 are the same[\s\S]*AO\s+Angola → Republic of Angola[\s\S]*Endorsed by registrar[\s\S]*Imported by steward/,
    );

    await visitor.page.reload();
    await visitor.shows("Republic of Angola");
    const [download] = await Promise.all([visitor.page.waitForEvent("download"), visitor.follow("PDF")]);
    expect(pdfPages(readFileSync(await download.path())).join("")).toMatch(/Country of birth[\s\S]*Republic of Angola/);

    await follow("Revision 2");
    await press("Restore this revision");
    await shows("That revision is restored.");
    expect(await text()).toMatch(/\bAO\s+Angola/);

    await follow("New version");
    await press("Make the draft");
    await shows("This is the new version");
    expect(await field("Version").inputValue()).toBe("2");
  }, 120_000);
});
