import { createHash, createHmac } from "node:crypto";
import { once } from "node:events";
import { appendFileSync, cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import WebSocket from "ws";
import { root, tempFolder } from "../support/index.js";
import { eventually, execute, launch, tsc } from "../support/programs.js";

/** A copy, linked as npm links a workspace. */
function workspace() {
  const outer = tempFolder();
  const folder = join(outer, "webhooks");
  const filter = (path) => !/\/(node_modules|data)$/.test(path);
  cpSync(join(root, "examples/webhooks"), folder, { recursive: true, filter });
  mkdirSync(join(folder, "node_modules/@webhooks"), { recursive: true });
  symlinkSync(join(root, "node_modules"), join(outer, "node_modules"));
  symlinkSync(root, join(folder, "node_modules/bundlehost"));
  symlinkSync(join(folder, "sdk"), join(folder, "node_modules/@webhooks/sdk"));
  return folder;
}

test("its types check, and its plugin's test passes", async () => {
  const cwd = workspace();
  expect(await execute("node", [tsc], { cwd })).toMatchObject({ code: 0, stdout: "" });
  const tested = await execute("node", [join(root, "node_modules/vitest/vitest.mjs"), "run"], { cwd });
  expect(tested).toMatchObject({ code: 0, stdout: expect.stringContaining("2 passed") });
});

test("no webhook is lost or doubled while each plugin is edited, broken and mended under load", async () => {
  const cwd = workspace();
  const app = launch(["--import", "tsx", "server.ts"], { cwd, env: { PORT: "0" } });
  const [url] = await app.prints(/http:\/\/127\.0\.0\.1:\d+/);
  const post = async (body, secret = "change me", source = "shop") => {
    const headers = { "x-signature": createHmac("sha256", secret).update(body).digest("hex") };
    const response = await fetch(`${url}/hooks/${source}`, { method: "POST", body, headers });
    return `${response.status} ${await response.text()}`.trim();
  };
  const socket = new WebSocket(`${url.replace("http", "ws")}/plugins/live`);
  onTestFinished(() => socket.terminate());
  const live = [];
  socket.on("message", (data) => live.push(String(data)));
  await once(socket, "open");
  expect(await post("x", "a guess")).toBe("401 the signature is wrong");
  expect(await post("x", "change me", "bank")).toBe("404 no plugin knows bank");

  const sent = [];
  const answers = new Set();
  let isOver = false;
  const senders = Array.from({ length: 20 }, async () => {
    while (!isOver) answers.add(await post(sent[sent.push(`event ${sent.length}`) - 1]));
  });
  await eventually(() => expect(live.length).toBeGreaterThan(20));
  for (const name of ["signature", "digest", "journal", "live", "timing"]) {
    const file = join(cwd, `plugins/${name}/activator.ts`);
    const code = readFileSync(file, "utf8");
    const save = (inStart) => {
      const wrapped = `export async function start(context) { await first(context); ${inStart} }`;
      writeFileSync(file, `${code.replace(/export (async )?function start/, "$1function first")}\n${wrapped}`);
    };
    const slowly = "await new Promise((resolve) => setTimeout(resolve, 300));";
    save(`${slowly} throw new Error("broken ${name}");`);
    await app.prints(new RegExp(`its start threw: broken ${name}`));
    save(`${slowly} console.log("mended ${name}");`);
    await app.prints(new RegExp(`mended ${name}`));
  }
  appendFileSync(join(cwd, "plugins/live/activator.ts"), '\nPromise.reject(new Error("forgotten"));');
  await app.prints(/unhandled rejection in webhooks\.live\n +Error: forgotten/);
  isOver = true;
  await Promise.all(senders);

  expect([...answers]).toEqual(["202 accepted"]);
  await eventually(() => expect(live.length).toBeGreaterThanOrEqual(sent.length));
  expect(live.toSorted()).toEqual(sent.map((body) => `shop: ${body}`).sort());
  expect(await app.end()).toBe(0);
  const journal = readFileSync(join(cwd, "data/bundles/webhooks.journal/journal.jsonl"), "utf8").trim().split("\n");
  const digest = (body) => createHash("sha256").update(body).digest("hex");
  const expected = sent.map((body) => JSON.stringify({ source: "shop", body, notes: { digest: digest(body) } }));
  expect(journal.sort()).toEqual(expected.sort());
});
