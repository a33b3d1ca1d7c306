import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { accessibilityFailures, accessibilityRules } from "../../support/accessibility.js";
import { root, runCli } from "../../support/index.js";

const example = (name) => join(root, "examples/accessibility", name);
const page = (body) => `<!doctype html><html lang="en-AU"><title>T</title>\n${body}`;

test("the faults of the faulty page are found at their lines, and the mended page has none", async () => {
  const { code, stdout } = await runCli([
    "actf",
    accessibilityRules,
    example("faulty.html"),
    example("mended.html"),
    "--json",
  ]);
  const failures = JSON.parse(stdout);
  expect(failures.map(({ location, severity, id }) => `${location.line} ${severity} ${id}`)).toEqual([
    "2 ERROR page-language",
    "9 ERROR image-alt",
    "10 WARNING image-alt-file-name",
    "12 ERROR heading-text",
    "13 WARNING link-purpose",
    "14 ERROR link-text",
    "16 ERROR input-label",
    "17 ERROR label-target",
    "18 ERROR select-label",
    "20 ERROR textarea-label",
    "20 ERROR unique-id",
    "21 ERROR button-name",
    "23 ERROR frame-title",
  ]);
  expect(failures[1].location).toEqual({ file: example("faulty.html"), line: 9, column: 3, path: "/html/body/img[1]" });
  expect(code).toBe(1);
});

test("every usual way of naming a thing passes", async () => {
  const named =
    page(`<p id=a>Name</p><input aria-labelledby="none a"><input title=Age><input type=HIDDEN><input type=submit>
    <input type=image alt=Go><a name=top></a><a href=/ aria-label=Home></a><a href=/><svg role=img><title>Home</title></svg></a>
    <div hidden><button></button></div><img role=presentation><map><area href=/ alt=North><area></map>`);
  expect(await accessibilityFailures({ named, mended: readFileSync(example("mended.html")) })).toEqual([]);
});

test("what only looks like a name fails", async () => {
  const unnamed = page(`<label><select><option>One</select></label>
    <button><span aria-hidden=true>×</span></button>
    <input aria-labelledby=none>
    <input type=image>
    <svg role=img></svg>
    <map><area href=/></map>`);
  const failures = await accessibilityFailures({ unnamed, untitled: "<html lang=en><title> </title>" });
  expect(failures.map((line) => line.split(" ")[0])).toEqual(
    [2, 3, 4, 5, 6, 7].map((n) => `unnamed:${n}`).concat("untitled:1"),
  );
});

test("a title counts wherever it stands, but not that of a drawing", async () => {
  const inBody = "<html lang=en><body><title>Opening hours</title><p>x</p>";
  const drawing = "<html lang=en><body><svg><title>Map</title></svg>";
  expect(await accessibilityFailures({ inBody, drawing })).toEqual([expect.stringMatching(/^drawing:1 .*no title/)]);
});

test("a role needs a name, an image's title gives one, and what a style hides needs none", async () => {
  const names = page(`<a href="/"><img src="l.png" title="Home"></a>
    <div style="display:none"><img src="x.png"></div><p style="color: red; VISIBILITY : hidden !important"><input></p>
    <span role="button">Go</span><div role="img" aria-label="Map"></div><ul role="list"></ul>
    <span role="button"></span>
    <div role="img">text is no name for an image</div>
    <button role="switch"></button>
    <p style="visibility:hidden"><input style="visibility:visible"></p>
    <input style="display:none;display:block">`);
  const failures = await accessibilityFailures({ names });
  expect(failures.map((line) => line.split(" ")[0])).toEqual([5, 6, 7, 8, 9].map((n) => `names:${n}`));
});
