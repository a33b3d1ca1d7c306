import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createHost } from "bundlehost";
import { afterAll, beforeAll } from "vitest";
import { root, tempFolder } from "./index.js";

/** One host for a whole test file. `warnings` gathers what its bundles log. */
export function sharedHost(bundles, config) {
  const shared = { warnings: [] };
  const note = (...parts) => shared.warnings.push(parts.findLast((part) => typeof part === "string"));
  const logger = { debug() {}, info() {}, warn: note, error: note, child: () => logger };
  beforeAll(async () => {
    shared.folder = mkdtempSync(join(tmpdir(), "bundlehost-test-"));
    const paths = bundles.map((path) => join(root, path));
    shared.host = createHost({ bundles: paths, config, logger, data: join(shared.folder, "data") });
    await shared.host.start();
  });
  afterAll(async () => {
    await shared.host.stop();
    rmSync(shared.folder, { recursive: true, force: true });
  });
  return shared;
}

/** The item types, importers and validators, with the calls that their tests make. */
export function metadataHost(config) {
  const shared = sharedHost(["manifests/metadata.yaml"], config);
  const use = (name, fn) => shared.host.services.use(name, fn);
  const api = () => shared.host.bundle("bundlehost.items").descriptor.import("./api.ts");
  const catalogue = () => use("items.catalogue", (catalogues) => catalogues.current());
  const readFile = (path) => use("items.files", (files) => files.read(path));
  const read = (text) => readFile(join(tempFolder({ "items.yaml": text }), "items.yaml"));
  const sourceOf = async (text) => (await api()).contentSource(await read(text), await catalogue());

  async function write(content, syntax) {
    async function* batches() {
      for (let start = 0; start < content.items.length; start += 3) yield content.items.slice(start, start + 3);
    }
    let text = "";
    for await (const piece of await use("items.files", (files) => files.write(content, batches(), syntax)))
      text += piece;
    return text;
  }

  /** `rules` is a rule set's text, or a list of rule sets. */
  async function validate(items, rules, options) {
    const source = typeof items === "string" ? await sourceOf(items) : items;
    const results = [];
    const request = { rules: typeof rules === "string" ? [{ text: rules }] : rules, source, ...options };
    const summary = await use("validation", (validation) => validation.run(request, (batch) => results.push(...batch)));
    return {
      summary,
      results,
      verdicts: results.map(({ item, passed }) => `${item.name} ${passed ? "passes" : "fails"}`),
    };
  }

  const mistakes = (text, file) => use("validation", (validation) => validation.check({ text, file }));
  return Object.assign(shared, { api, catalogue, readFile, read, sourceOf, write, validate, mistakes });
}

/** A rule set of one check, for every status. */
export function oneCheck(check, rule) {
  return JSON.stringify([{ status: "any", ...rule, checks: [{ severity: "error", ...check }] }]);
}
