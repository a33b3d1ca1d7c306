// Prints how long the largest uploads take, of 100,000 codes, 20,000 items or 2 MiB, and their longest pause of the event loop.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { createHost } from "bundlehost";
import writeXlsxFile from "write-excel-file/node";

const rowsOf = (length, header, row) => [header, ...Array.from({ length }, (_, at) => row(at))];
const csv = (rows) => Buffer.from(rows.map((row) => `${row.join(",")}\r\n`).join(""));
const codes = () =>
  rowsOf(100_000, ["Code", "Meaning", "Start date"], (at) => [
    String(at).padStart(6, "0"),
    `Condition w${at.toString(36)} of the région`,
    "2020-01-31",
  ]);
const items = () =>
  rowsOf(20_000, ["Name", "Definition"], (at) => [`Property ${at}`, `What w${at.toString(36)} measures`]);

/** As many entries as fit in the 2 MiB that a file without columns may have. */
function filled(head, entry, separator = "", tail = "") {
  const entries = [];
  for (
    let size = head.length + tail.length + 1000;
    size < 2 * 2 ** 20;
    size += entries.at(-1).length + separator.length
  )
    entries.push(entry(entries.length, `w${entries.length.toString(36)}`));
  return [Buffer.from(head + entries.join(separator) + tail), {}];
}

const UPLOADS = {
  "codes.csv": async () => [csv(codes()), {}],
  "codes.xlsx": async () => [await writeXlsxFile(codes()).toBuffer(), { name: "From a workbook" }],
  "items.csv": async () => [csv(items()), { as: "Property" }],
  "items.json": async () =>
    filled(
      '{"items":[',
      (at, word) => JSON.stringify({ type: "Property", name: `J ${at}`, definition: `What ${word} measures` }),
      ",",
      "]}",
    ),
  "items.yaml": async () =>
    filled("items:\n", (at, word) => `  - type: Property\n    name: Y ${at}\n    definition: What ${word} measures\n`),
  "fhir.json": async () =>
    filled(
      '{"resourceType":"CodeSystem","name":"F","url":"urn:f","concept":[',
      (at, word) => JSON.stringify({ code: `c${at}`, display: `Condition ${word} of the region` }),
      ",",
      "]}",
    ),
  "skos.ttl": async () =>
    filled(
      '@prefix s: <http://www.w3.org/2004/02/skos/core#> .\n<urn:s> a s:ConceptScheme; s:prefLabel "S" .\n',
      (at, word) =>
        `<urn:c${at}> a s:Concept; s:inScheme <urn:s>; s:notation "c${at}"; s:prefLabel "Condition ${word}" .\n`,
    ),
};

function processorSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** In processor time, which other work on the machine disturbs less than the clock's. */
async function measure(step) {
  const start = processorSeconds();
  let [last, longest] = [start, 0];
  function tick() {
    longest = Math.max(longest, processorSeconds() - last);
    last = processorSeconds();
  }
  const timer = setInterval(tick, 1);
  await step();
  clearInterval(timer);
  tick();
  return `${(last - start).toFixed(1)} s (${longest.toFixed(1)} s)`.padStart(20);
}

const data = mkdtempSync(join(tmpdir(), "bundlehost-bench-"));
const host = createHost({
  bundles: [fileURLToPath(new URL("../../manifests/store.yaml", import.meta.url))],
  config: { "bundlehost.store": { url: "" } },
  data,
});
try {
  await host.start();
  const asUser = (fn) => host.services.use("store", async (store) => fn(await store.view("ann")));
  await host.services.use("store", async (store) => {
    await store.makeSuperuser("root", "a long password");
    await (await store.view("root")).accounts.create("ann", {});
  });
  console.log(
    `${"time (longest pause)".padEnd(20)}${["map", "preview", "import"].map((step) => step.padStart(20)).join("")}`,
  );
  for (const [name, make] of Object.entries(UPLOADS)) {
    const [bytes, choices] = await make();
    const upload = { name, bytes };
    const figures = [
      await measure(() => host.services.use("sheets", (sheets) => sheets.inspect(upload, choices))),
      await measure(() => asUser((view) => view.previewImport(upload, { choices }))),
      await measure(() => asUser((view) => view.import(upload, { choices }))),
    ];
    console.log(`${name.padEnd(20)}${figures.join("")}`);
  }
} finally {
  await host.stop();
  rmSync(data, { recursive: true, force: true });
}
