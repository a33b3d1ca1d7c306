// The memory of CSV and JSON downloads of 10,000 and 100,000 items, and how long a PDF or a workbook holds up the host.
// Each run is a fresh host process that takes the request, runs the job and sends the file.
import { execFileSync, fork } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { setTimeout as delay } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { createHost } from "bundlehost";

const root = fileURLToPath(new URL("../..", import.meta.url));
const [SMALL, LARGE, DOCUMENT] = [10_000, 100_000, 2000];
const TARGET = 1.5;
const RUNS = 5;

async function serve(data) {
  const config = { "bundlehost.http": { port: 0 }, "bundlehost.seed": { items: "none" } };
  const host = createHost({ bundles: [join(root, "manifests/jobs.yaml")], data, config });
  await host.start();
  const { url } = host.services.get("http.server");
  await (await fetch(`${url}/download`)).arrayBuffer();
  const stalls = monitorEventLoopDelay({ resolution: 5 });
  stalls.enable();
  process.send(url);
  await once(process, "message");
  process.send({ megabytes: process.resourceUsage().maxRSS / 1024, stall: stalls.max / 1e6 });
  await host.stop();
  process.disconnect();
}

function fillStore(folder, count) {
  const file = join(folder, `${count}.json`);
  const item = (index) => ({
    type: "ValueDomain",
    name: `Branch code ${index}`,
    definition: `The codes that branch ${index} reports to the board each quarter.`,
    permissible_values: [1, 2, 3, 4].map((code) => ({ value: `${index}-${code}`, meaning: `Meaning ${code}` })),
    statuses: [{ authority: "board", state: "Standard", date: "2020-01-01" }],
  });
  appendFileSync(
    file,
    '{"format":"bundlehost-items","version":1,"authorities":[{"id":"board","name":"Board"}],"items":[',
  );
  for (let index = 0; index < count; index++) appendFileSync(file, (index ? ",\n" : "") + JSON.stringify(item(index)));
  appendFileSync(file, "]}");
  const data = join(folder, `data-${count}`);
  execFileSync(process.execPath, [join(root, "dist/cli.js"), "import", file, "--data", data], { stdio: "pipe" });
  return data;
}

async function measure(data, format) {
  // Otherwise the result of an earlier run would answer.
  for (const bundle of ["jobs-embedded", "jobs-files"]) {
    rmSync(join(data, `bundles/bundlehost.${bundle}`), { recursive: true, force: true });
  }
  const child = fork(fileURLToPath(import.meta.url), ["serve", data]);
  const [url] = await once(child, "message");
  const started = performance.now();
  let response = await fetch(`${url}/download/${format}?all`);
  let status = response.status === 202 && (await response.json());
  while (status && !status.file) {
    if (status.error) throw new Error(status.error.message);
    await delay(100);
    status = await (await fetch(url + status.url)).json();
  }
  if (status) response = await fetch(url + status.file);
  if (!response.ok) throw new Error(await response.text());
  let lines = 0;
  let bytes = 0;
  for await (const chunk of response.body) {
    bytes += chunk.length;
    for (const byte of chunk) if (byte === 10) lines++;
  }
  const seconds = (performance.now() - started) / 1000;
  child.send("report");
  const [[figures]] = await Promise.all([once(child, "message"), once(child, "exit")]);
  return { ...figures, lines, bytes, seconds };
}

function describe(format, count, { megabytes, bytes, seconds, stall }) {
  const size = `${(bytes / 2 ** 20).toFixed(1)} MB file`;
  const figures = `${seconds.toFixed(1)} s, peak ${megabytes.toFixed(0)} MB, longest stall ${stall.toFixed(0)} ms`;
  console.log(`${format} of ${count.toLocaleString("en")} items: ${size}, ${figures}`);
}

async function main() {
  // The items belong in a store of the benchmark's own.
  delete process.env.BUNDLEHOST_DATABASE_URL;
  const folder = mkdtempSync(join(tmpdir(), "bundlehost-bench-"));
  try {
    const stores = new Map([SMALL, LARGE, DOCUMENT].map((count) => [count, fillStore(folder, count)]));
    for (const [format, linesPerItem] of Object.entries({ csv: 4, json: 1 })) {
      const peaks = [];
      for (const count of [SMALL, LARGE]) {
        const runs = [];
        while (runs.length < RUNS) runs.push(await measure(stores.get(count), format));
        const figures = runs.sort((a, b) => a.megabytes - b.megabytes)[RUNS >> 1];
        console.log(
          `${format} peaks: ${runs.map(({ megabytes }) => megabytes.toFixed(0)).join(", ")} MB; the median run:`,
        );
        if (figures.lines < count * linesPerItem) throw new Error(`the ${format} has only ${figures.lines} lines`);
        describe(format, count, figures);
        peaks.push(figures.megabytes);
      }
      const ratio = peaks[1] / peaks[0];
      console.log(
        `${format} memory: ${ratio.toFixed(2)} times (target: at most ${TARGET})${ratio > TARGET ? " MISSED" : ""}`,
      );
    }
    for (const format of ["pdf", "xlsx"]) describe(format, DOCUMENT, await measure(stores.get(DOCUMENT), format));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

await (process.argv[2] === "serve" ? serve(process.argv[3]) : main());
