// How the time of an ACTF check grows with the document: reading the file, and running the rules.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { createHost } from "bundlehost";

const TARGET = 12;
const RUNS = 5;
const SIZES = [10_000, 100_000];
const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "bundlehost-bench-"));
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

function write(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

const rulebase = (name, rules) =>
  write(name, `<rulebase xmlns="http://www.eclipse.org/actf/validation"><ruleset>${rules}</ruleset></rulebase>`);
const xmlRules = rulebase("xml.xml", '<Element><tagName regexp="[a-z]+"/><attribute param="id"/></Element>');

// In each, a tenth of the nodes fail a rule.
const cases = [
  {
    name: "HTML, the accessibility rulebase",
    rules: inProject("examples/accessibility/rules.xml"),
    file: "page.html",
    make: (nodes) => {
      const row = (n) =>
        `<p><label for="f${n}">Name</label><input id="f${n}"><a href="/${n}">Item</a><img><b>x</b></p>\n`;
      return `<!doctype html><html lang="en"><title>Long</title>${times(nodes / 10, row).join("")}`;
    },
  },
  {
    name: "XML, wide",
    rules: xmlRules,
    file: "wide.xml",
    make: (nodes) => `<r id="r">${times(nodes, (n) => (n % 10 ? `<e id="e${n}"/>` : "<e/>")).join("")}</r>`,
  },
  {
    name: "XML, deep",
    rules: xmlRules,
    file: "deep.xml",
    make: (nodes) => times(nodes, (n) => (n % 10 ? `<e id="e${n}">` : "<e>")).join("") + "</e>".repeat(nodes),
  },
  {
    name: "JSON, a script for each object",
    rules: rulebase("json.xml", '<Object><name regexp="\\w+"/><n>propValue % 10 !== 0</n></Object>'),
    file: "data.json",
    make: (nodes) => JSON.stringify(times(nodes, (n) => ({ name: `item${n}`, n }))),
  },
];

const host = createHost({ bundles: [inProject("manifests/actf.yaml")] });
await host.start();

/** The mean time of a check, over as many as make 100,000 nodes, so that each size pays for its own garbage. */
async function sample(rules, path, nodes) {
  const checks = SIZES[1] / nodes;
  const start = performance.now();
  for (let check = 0; check < checks; check++) {
    const failures = await host.services.use("actf.engine", (actf) => actf.validateFile(rules, path));
    if (failures.length !== nodes / 10) throw new Error(`${path}: ${failures.length} failures, not ${nodes / 10}`);
  }
  return (performance.now() - start) / checks;
}

/** The median for each size. The sizes take turns, so that other work on the machine slows both alike. */
async function measure({ rules, file, make }) {
  const sizes = SIZES.map((nodes) => ({ nodes, path: write(`${nodes}-${file}`, make(nodes)), samples: [] }));
  for (let run = 0; run < RUNS; run++) {
    for (const { nodes, path, samples } of sizes) samples.push(await sample(rules, path, nodes));
  }
  return sizes.map(({ samples }) => samples.sort((a, b) => a - b)[Math.floor(RUNS / 2)]);
}

try {
  console.log(`ACTF: median of ${RUNS} samples, at 10,000 and 100,000 nodes. Target: a ratio of at most ${TARGET}.`);
  for (const each of cases) {
    const [small, large] = await measure(each);
    const ratio = large / small;
    const figures = `${small.toFixed(0).padStart(5)} ms ${large.toFixed(0).padStart(6)} ms  ${ratio.toFixed(1).padStart(5)}`;
    console.log(`${each.name.padEnd(34)}${figures}  ${ratio <= TARGET ? "met" : "MISSED"}`);
  }
} finally {
  await host.stop();
  rmSync(folder, { recursive: true });
}
