import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { CODES_CSV, itemFile, REGISTRY } from "../../support/downloads.js";
import { lacksShared, root, runCli, shared, tempFolder } from "../../support/index.js";

const twin = { id: "twin", type: "Property", name: "Colour code" };
const project = (files) =>
  tempFolder({ "items.json": itemFile({ ...REGISTRY, items: [...REGISTRY.items, twin] }), ...files });

describe.skipIf(lacksShared())("a real dump", () => {
  test("gives the CSV of Gender Code X", async () => {
    const dump = join(shared, "real/aristotle/fixtures/metadata.yaml");
    const { code, stdout } = await runCli(["download", "csv", dump, "--item", "Gender Code X"], { cwd: tempFolder() });
    expect(code).toBe(0);
    expect(stdout.split("\r\n")).toEqual([
      "value,meaning,start date,end date,role",
      "M,Male,,,permissible",
      "F,Female,,,permissible",
      "O,Other,,,permissible",
      "",
    ]);
  });
});

test("an ambiguous name lists the candidates, and an unknown one the nearest", async () => {
  const cwd = project();
  const download = (name) => runCli(["download", "txt", "items.json", "--item", name], { cwd });
  const [ambiguous, unknown] = await Promise.all([download("colour code"), download("Eye color")]);
  expect(ambiguous).toMatchObject({ code: 2, stdout: "" });
  expect(ambiguous.stderr).toMatch(/codes {2}ValueDomain {2}Colour code\n +twin {2}Property {2}Colour code/);
  expect(unknown).toMatchObject({ code: 2, stderr: expect.stringContaining('did you mean "Eye colour"?') });
});

test("without a file it reads the store, and --out may be a folder", async () => {
  const cwd = project({ "out/.keep": "" });
  expect((await runCli(["import", "items.json"], { cwd })).code).toBe(0);
  const { code, stdout } = await runCli(["download", "csv", "--item", "codes", "--out", "out", "--json"], { cwd });
  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toEqual({ file: join("out", "Colour code.csv"), warnings: [] });
  expect(readFileSync(join(cwd, "out/Colour code.csv"), "utf8")).toBe(CODES_CSV);
});

test("a downloader that fails half way leaves the older file as it was", async () => {
  const cwd = project({
    "out/old.txt": "old",
    "broken/bundle.yaml": "name: acme.broken\nversion: 1.0.0\nactivator: ./a.js\n",
    "broken/a.js": `function* download() { yield "x".repeat(100000); throw new Error("out of ink"); }
      export default { start: (c) => c.services.register("downloader", { type: "ink", register: "__all__", download }) };`,
  });
  const args = ["download", "ink", "items.json", "--item", "codes", "--out", "out/old.txt", "--bundles", "broken"];
  const { code, stderr } = await runCli(args, { cwd });
  expect(code).toBe(2);
  expect(stderr).toContain("the INK downloader of acme.broken failed: out of ink");
  expect(readdirSync(join(cwd, "out"))).toEqual(["old.txt"]);
  expect(readFileSync(join(cwd, "out/old.txt"), "utf8")).toBe("old");
});

test("a validator and a downloader in one dropped-in folder are used with no other change", async () => {
  const cwd = tempFolder();
  cpSync(join(root, "examples/drop-in"), join(cwd, "extra/glossary"), { recursive: true });
  const sample = join(root, "examples/items/sample.yaml");
  const [downloaded, validated] = await Promise.all([
    runCli(["download", "glossary", sample, "--item", "Member", "--bundles", "extra"], { cwd }),
    runCli(["validate", sample, "--rules", "extra/glossary/rules.yaml", "--bundles", "extra", "--json"], { cwd }),
  ]);
  expect(downloaded).toMatchObject({ code: 0, stdout: "Member: A person who holds a valid library card.\n" });
  expect(validated.code).toBe(1);
  expect(JSON.parse(validated.stdout).filter(({ passed }) => !passed)).toMatchObject([
    { item: "Loan—Issue date, YYYY-MM-DD", validator: "WordCountValidator", message: "its definition has 4 words" },
  ]);
});

test("a register that names an unknown bundle or type warns, once, and the rest of it holds", async () => {
  const register = {
    iso11179: "__all__",
    "acme.absent": ["Gadget"],
    "bundlehost.iso11179": ["Property", "ValueDomian"],
  };
  const cwd = project({
    "plugins/names/bundle.yaml": "name: acme.names\nversion: 1.0.0\nactivator: ./a.js\n",
    "plugins/names/a.js": `const names = { type: "names", register: ${JSON.stringify(register)}, download: (i) => i.name };
      export default { start: (c) => c.services.register("downloader", names) };`,
  });
  const { stdout, stderr } = await runCli(
    ["download", "names", "items.json", "--item", "colour", "--bundles", "plugins"],
    { cwd },
  );
  expect(stdout).toBe("Eye colour");
  expect(stderr.match(/(?<=the downloader names of acme.names registers for ).*/g)).toEqual([
    "the bundle iso11179, which is not installed; did you mean bundlehost.iso11179?",
    "the bundle acme.absent, which is not installed",
    "the type ValueDomian, which bundlehost.iso11179 does not declare; did you mean ValueDomain?",
  ]);
});
