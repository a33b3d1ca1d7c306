// `bundlehost validate` on files of 10,000 and 100,000 items, in both syntaxes: time must grow in step, within 500 MB.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { dump } from "js-yaml";

const root = fileURLToPath(new URL("../..", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "bundlehost-bench-"));

/** Of every four: a value domain, a concept, and two data elements that link to them. */
function itemAt(index) {
  const first = index - (index % 4);
  const codes = [1, 2, 3, 4].map((code) => ({ value: `0${code}`, meaning: `Meaning ${code} of ${index}` }));
  const own = [{ type: "ValueDomain", permissible_values: codes }, { type: "DataElementConcept" }][index % 4] ?? {
    type: "DataElement",
    valueDomain: `item-${first}`,
    dataElementConcept: `item-${first + 1}`,
  };
  return {
    id: `item-${index}`,
    name: `Thing ${index}—Größe, code NN`,
    definition: `<p>The size of thing number ${index}, as it is recorded at the end of each reporting period.</p>`,
    ...own,
    statuses: ["Recorded", "Standard"].map((state, year) => ({ authority: "board", state, date: `202${year}-01-01` })),
  };
}

function write(count, syntax) {
  const file = join(folder, `${count}.${syntax}`);
  const head = { authorities: [{ id: "board", name: "Board" }] };
  const items = Array.from({ length: count }, (_, index) => itemAt(index));
  const yaml = () => `${dump(head)}items:\n${items.map((item) => dump([item])).join("")}`;
  writeFileSync(file, syntax === "json" ? JSON.stringify({ ...head, items }) : yaml());
  return file;
}

function measure(file) {
  const peak = "data:text/javascript,process.on('exit',()=>console.error('peak',process.resourceUsage().maxRSS))";
  const args = ["--import", peak, "dist/cli.js", "validate", file, "--rules", "examples/items/rules.yaml", "--json"];
  const start = performance.now();
  const { status, stderr } = spawnSync(process.execPath, args, { cwd: root, stdio: ["ignore", "ignore", "pipe"] });
  if (status !== 0) throw new Error(String(stderr));
  return { seconds: (performance.now() - start) / 1000, megabytes: Number(/peak (\d+)/.exec(stderr)[1]) / 1024 };
}

const verdict = (figure, most) => `${figure <= most ? "met" : "MISSED"}: at most ${most}`;

try {
  console.log("item-files: reading a file and validating all its items");
  for (const syntax of ["yaml", "json"]) {
    const small = measure(write(10_000, syntax));
    const file = write(100_000, syntax);
    const { seconds, megabytes } = measure(file);
    const ratio = seconds / small.seconds;
    const size = (statSync(file).size / 2 ** 20).toFixed(0);
    console.log(
      `  ${syntax}  10,000 in ${small.seconds.toFixed(1)} s, 100,000 (${size} MB) in ${seconds.toFixed(1)} s`,
    );
    console.log(`        ${ratio.toFixed(1)} times as long, ${verdict(ratio, 12)}`);
    console.log(`        ${megabytes.toFixed(0)} MB at the peak, ${verdict(megabytes, 500)}`);
  }
} finally {
  rmSync(folder, { recursive: true });
}
