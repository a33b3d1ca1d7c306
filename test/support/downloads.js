import { execFileSync } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { createHost } from "bundlehost";
import { onTestFinished } from "vitest";
import { lacks, root, which, writeFiles } from "./index.js";

export const manifest = (name) => join(root, "manifests", `${name}.yaml`);

export const lacksPdftotext = () => lacks("pdftotext", which("pdftotext"));

/** The text of each page, as an independent reader sees it. */
export function pdfPages(bytes) {
  const text = execFileSync("pdftotext", ["-layout", "-", "-"], { input: bytes, maxBuffer: 2 ** 28 }).toString();
  return text.split("\f").slice(0, -1);
}

/** Records as RFC 4180 has them. */
export function parseCsv(text) {
  const rows = [[]];
  for (const [, quoted, plain, end] of text.matchAll(/(?:"((?:[^"]|"")*)"|([^,\r\n]*))(,|\r?\n)/gy)) {
    rows.at(-1).push(quoted?.replaceAll('""', '"') ?? plain);
    if (end !== ",") rows.push([]);
  }
  return rows.slice(0, -1);
}

/** A folder that outlives one test. */
export function scratchFolder(files = {}) {
  const path = writeFiles(realpathSync(mkdtempSync(join(tmpdir(), "bundlehost-test-"))), files);
  return { path, remove: () => rmSync(path, { recursive: true, force: true, maxRetries: 3 }) };
}

export const itemFile = (content) => JSON.stringify({ format: "bundlehost-items", version: 1, ...content });

/** Registers a service until the test ends, or until `remove()`. */
export function offer(host, name, service, properties) {
  const registration = host.services.register(name, service, properties);
  const remove = () => registration[Symbol.asyncDispose]();
  onTestFinished(remove);
  return { remove };
}

/** A host with the downloaders and these items in its store, to download from without HTTP. */
export async function startDownloads(content) {
  const folder = scratchFolder({ "items.json": itemFile(content) });
  const host = createHost({ bundles: [manifest("store"), manifest("downloads")], data: join(folder.path, "data") });
  await host.start();
  await host.services.use("store", (store) => store.import(join(folder.path, "items.json")));
  const withDownloads = (fn) =>
    host.services.use("items.stored", (source) => host.services.use("downloads", (downloads) => fn(downloads, source)));

  /** `selection` may be one item's id. */
  async function download(format, selection, options) {
    const request = { format, selection: typeof selection === "string" ? { item: selection } : selection, options };
    let bytes;
    const save = async (chunks) => {
      bytes = await buffer(chunks);
    };
    const result = await withDownloads((downloads, source) => downloads.write(request, source, { save }));
    return { ...result, bytes, text: bytes.toString() };
  }

  async function stop() {
    await host.stop();
    folder.remove();
  }

  return { host, download, withDownloads, stop };
}

const standard = [{ authority: "board", state: "Standard", date: "2020-01-01" }];

/** A public data element whose object class only the workgroup of ann can see. bob is in no workgroup. */
export const REGISTRY = {
  users: [{ name: "root", superuser: true }, { name: "ann" }, { name: "bob" }],
  authorities: [{ id: "board", name: "Standards Board" }],
  workgroups: [{ id: "team", name: "Team", stewards: ["ann"] }],
  items: [
    { id: "patient", type: "ObjectClass", name: "Unpublished patient", workgroup: "team" },
    { id: "colour", type: "Property", name: "Eye colour", definition: "The hue of the iris.", statuses: standard },
    {
      id: "concept",
      type: "DataElementConcept",
      name: "Iris",
      objectClass: "patient",
      property: "colour",
      statuses: standard,
    },
    {
      id: "codes",
      type: "ValueDomain",
      name: "Colour code",
      permissible_values: [{ value: "01", meaning: "Brown", start_date: "2020-01-01" }],
      supplementary_values: [{ value: "-1", meaning: "Not stated" }],
      statuses: standard,
    },
    {
      id: "element",
      type: "DataElement",
      name: "Iris, code",
      dataElementConcept: "concept",
      valueDomain: "codes",
      statuses: standard,
    },
  ],
};

export const CODES_CSV =
  "value,meaning,start date,end date,role\r\n01,Brown,2020-01-01,,permissible\r\n-1,Not stated,,,supplementary\r\n";

/** `count` public value domains, `domain-0` and so on, each with one code of its own. */
export function valueDomains(count) {
  return Array.from({ length: count }, (_, index) => ({
    id: `domain-${index}`,
    type: "ValueDomain",
    name: `Domain ${index}`,
    permissible_values: [{ value: `c${index}`, meaning: `Meaning ${index}` }],
    statuses: standard,
  }));
}
