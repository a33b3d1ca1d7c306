// The registry on 10,000 and on 100,000 items: import, validation of all, search and an item page.
// With BUNDLEHOST_TEST_POSTGRES set and --postgres given, the store is PostgreSQL.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { createHost } from "bundlehost";
import { createDatabase } from "../support/postgres.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const SIZES = [10_000, 100_000];
const ROUNDS = 60;
const PASSWORD = "a benchmark's password";
const folder = mkdtempSync(join(tmpdir(), "bundlehost-bench-"));

/** Words with the frequencies of a language: the nth is about n times rarer than the first. */
function wordSource() {
  let seed = 1;
  const random = () => {
    seed = (seed * 48271) % 2147483647;
    return seed / 2147483647;
  };
  const word = () => `w${Math.floor(20_000 ** random()).toString(36)}o`;
  return (count) => Array.from({ length: count }, word).join(" ");
}

/** Half of all data elements use the value domain `item-3`. Two thirds of the items are public. */
function itemAt(index, words) {
  const first = index - (index % 10);
  const id = (at) => `item-${at}`;
  const values = ["1", "2", "3"].map((value) => ({ value, meaning: words(2) }));
  const [type, fields] = [
    ["ObjectClass", {}],
    ["Property", {}],
    ["DataElementConcept", { objectClass: id(first), property: id(first + 1) }],
    ["ValueDomain", { permissible_values: values }],
  ][index % 10] ?? ["DataElement", { dataElementConcept: id(first + 2), valueDomain: id(index % 2 ? 3 : first + 3) }];
  const state = (first / 10) % 3 === 2 ? "Candidate" : "Standard";
  return {
    id: id(index),
    type,
    name: `Record ${words(3)} ${index}`,
    definition: `<p>The data of ${words(20)}${index === 5000 ? " zebra" : ""}.</p>`,
    ...fields,
    workgroup: `team-${(first / 10) % 5}`,
    statuses: [{ authority: "board", state, date: "2020-01-01" }],
  };
}

function writeItems(file, size) {
  const words = wordSource();
  const out = openSync(file, "w");
  const head = {
    users: [{ name: "member" }],
    authorities: [{ id: "board", name: "Board" }],
    workgroups: [0, 1, 2, 3, 4].map((n) => ({ id: `team-${n}`, name: `Team ${n}`, viewers: n ? [] : ["member"] })),
    ruleSets: [{ text: readFileSync(join(root, "examples/items/rules.yaml"), "utf8") }],
  };
  for (const [key, value] of Object.entries(head)) writeSync(out, `${key}: ${JSON.stringify(value)}\n`);
  writeSync(out, "items:\n");
  for (let index = 0; index < size; index++) {
    const lines = Object.entries(itemAt(index, words)).map(([key, value]) => `${key}: ${JSON.stringify(value)}`);
    writeSync(out, `  - ${lines.join("\n    ")}\n`);
  }
  closeSync(out);
}

/** Runs the command, and gives its seconds and the most megabytes that it held. */
async function measure(args, { data, url }) {
  const probe = join(folder, "probe.mjs");
  const report = join(folder, "rss");
  const write = `writeFileSync(${JSON.stringify(report)}, String(process.resourceUsage().maxRSS))`;
  writeFileSync(probe, `import { writeFileSync } from "node:fs"; process.on("exit", () => ${write});`);
  const start = performance.now();
  const command = ["--import", pathToFileURL(probe).href, join(root, "dist/cli.js"), ...args, "--data", data];
  const env = { ...process.env, BUNDLEHOST_DATABASE_URL: url };
  const child = spawn(process.execPath, command, { env, stdio: ["ignore", "ignore", "pipe"] });
  const printed = child.stderr.toArray();
  const [code] = await once(child, "exit");
  // `validate` exits with 1 for its findings.
  if (code !== 0 && !(code === 1 && args[0] === "validate")) throw new Error(`${args[0]}: ${(await printed).join("")}`);
  return { seconds: (performance.now() - start) / 1000, megabytes: Number(readFileSync(report, "utf8")) / 1024 };
}

async function serve({ data, url }) {
  const host = createHost({
    bundles: ["registry.yaml", "registry-api.yaml"].map((name) => join(root, "manifests", name)),
    config: { "bundlehost.http": { port: 0 }, "bundlehost.store": { url } },
    data,
  });
  await host.start();
  const { token, paths } = await host.services.use("store", async (store) => {
    await store.makeSuperuser("admin", PASSWORD);
    const view = await store.view("member");
    const page = async (id) => `/item/${(await view.detail(id)).item.uuid}`;
    const { secret } = await view.accounts.createToken("benchmark");
    return { token: secret, paths: { plain: await page("item-4"), muchUsed: await page("item-3") } };
  });
  return { host, token, paths, origin: host.services.get("http.server").url };
}

const REQUESTS = {
  "search page, a word in one item": () => "/search?q=zebra",
  "search page, a word in every text": () => "/search?q=data",
  "search page, a word in every name": () => "/search?q=record",
  "item page": ({ plain }) => plain,
  "item page, used by 30% of all": ({ muchUsed }) => muchUsed,
  "API search, a word in one item": () => "/api/v1/items?q=zebra",
  "API search, a word in every text": () => "/api/v1/items?q=data",
  "API search, a word in 1 of 500": () => `/api/v1/items?q=w${(1000).toString(36)}o`,
  "API search, two common words": () => "/api/v1/items?q=record+w2o",
  "API search, a common and a rare word": () => "/api/v1/items?q=data+zebra",
  "API search, the start of a name": () => "/api/v1/items?q=rec&type=ValueDomain",
  "API search, by state and authority": () => "/api/v1/items?q=data&state=Standard&authority=board",
  "API search, a type with no items": () => "/api/v1/items?q=data&type=Indicator",
  "API browse, a state that no item has": () => "/api/v1/items?state=Retired",
  "API browse, one type": () => "/api/v1/items?type=DataElement",
  "API item": () => "/api/v1/items/item-4",
  "API reverse links of 30% of all": () => "/api/v1/items/item-3/links/dataElements",
};

/** The median milliseconds on each server. They take turns, so that a busy moment slows both. */
async function timeRequest(servers, pathOf, asMember) {
  const times = servers.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, { origin, token, paths }] of servers.entries()) {
      const start = performance.now();
      const response = await fetch(origin + pathOf(paths), {
        headers: asMember ? { authorization: `Bearer ${token}` } : {},
      });
      const text = await response.text();
      if (!response.ok) throw new Error(`${pathOf(paths)} gave ${response.status}: ${text.slice(0, 200)}`);
      times[index].push(performance.now() - start);
    }
  }
  return times.map((list) => list.sort((a, b) => a - b)[ROUNDS / 2]);
}

function print(what, [small, large], unit, target, met) {
  const figures = [small, large].map((value) => `${value.toFixed(1)} ${unit}`.padStart(11)).join("");
  console.log(
    `${what.padEnd(50)}${figures}${`${(large / small).toFixed(1)}x`.padStart(7)}  ${target}${met ? "" : "  MISSED"}`,
  );
  if (!met) process.exitCode = 1;
}

const stores = [];
const servers = [];
try {
  for (const size of SIZES) {
    const database = process.argv.includes("--postgres") ? await createDatabase() : { url: "" };
    stores.push({ ...database, data: join(folder, `data-${size}`), file: join(folder, `items-${size}.yaml`) });
    writeItems(stores.at(-1).file, size);
  }
  console.log(`${"".padEnd(50)}${SIZES.map((size) => size.toLocaleString("en").padStart(11)).join("")}  ratio  target`);
  const commands = {
    import: ({ file }) => ["import", file],
    "validate all": () => ["validate"],
    export: ({ file }) => ["export", "--out", `${file}.out`],
  };
  for (const [name, argsFor] of Object.entries(commands)) {
    const runs = [];
    for (const store of stores) runs.push(await measure(argsFor(store), store));
    const [seconds, megabytes] = [runs.map((run) => run.seconds), runs.map((run) => run.megabytes)];
    print(`${name}, time`, seconds, "s", "at most 12x", seconds[1] <= 12 * seconds[0]);
    print(`${name}, memory`, megabytes, "MB", "at most 500 MB", megabytes[1] <= 500);
  }
  for (const store of stores) servers.push(await serve(store));
  for (const [name, pathOf] of Object.entries(REQUESTS)) {
    for (const asMember of [false, true]) {
      const times = await timeRequest(servers, pathOf, asMember);
      print(`${name} (${asMember ? "member" : "visitor"})`, times, "ms", "at most 2x", times[1] <= 2 * times[0]);
    }
  }
} finally {
  for (const { host } of servers) await host.stop();
  for (const store of stores) await store.drop?.();
  rmSync(folder, { recursive: true, force: true });
}
