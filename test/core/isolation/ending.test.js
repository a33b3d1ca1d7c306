import { execFileSync, spawn } from "node:child_process";
import { closeSync, existsSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { cliPath, lacks, root, tempFolder, writeFiles } from "../../support/index.js";
import { bundleFiles, hostOf, providing, withCode } from "../../support/loader.js";
import { eventually, execute, launch } from "../../support/programs.js";

const main = `
  import * as processes from "node:child_process";
  import { promises, readFileSync, writeFileSync } from "node:fs";
  import { start } from "starter";
  const at = (name) => new URL("../" + name, import.meta.url).pathname;
  // A shell that notes its own number and its child's. Both ignore SIGTERM if "stubborn".
  const script = (name, stubborn) => (stubborn ? "trap '' TERM; " : "") + "sleep 100 & echo $$ $! > " + at(name) + "; wait";
  ${providing(
    `{
      ping: () => "pong",
      children() {
        processes.spawn("sh", ["-c", script("spawn")], { env: { PATH: process.env.PATH } });
        processes.spawn("sh", ["-c", script("detached")], { detached: true, stdio: "ignore" }).unref();
        processes.exec(script("exec", true));
        processes.fork(at("forked.cjs"), [script("fork")], { execArgv: [] });
        start(script("package"));
      },
      polite: () => processes.spawn("sh", ["-c", "trap 'echo > " + at("asked") + "; exit' TERM; " + script("polite")]).pid,
      execFileSync: () => void processes.execFileSync("sh", ["-c", script("blocked")]),
      execSync: () => void processes.execSync(script("blocked", true)),
      spawnSync() { for (;;) processes.spawnSync("sh", ["-c", script("blocked")]); },
      wait: () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0),
      fifo() { writeFileSync(at("reading"), ""); readFileSync(at("fifo")); },
      fifoInPool: () => void promises.readFile(at("fifo")),
      crash: () => new Promise(() => process.nextTick(() => { throw new Error("boom"); })),
      exit: () => process.exit(3),
      loop() { for (;;); },
      grow() { for (const all = []; ; ) all.push(new Array(5e6).fill(0)); },
    }`,
    "w",
  )}`;

const CHILDREN = ["spawn", "detached", "exec", "fork", "package"];
const files = (worker = "timeout: 1000, memory: 64") => ({
  ...bundleFiles("acme.w", { "main.js": main }, `isolation: worker\nworker: { ${worker} }`),
  "forked.cjs": `require("node:child_process").exec(process.argv[2]);`,
  "node_modules/starter/index.js": `exports.start = (line) => void require("child_process").exec(line);`,
});

function runs(pid) {
  try {
    return !/\) Z/.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

/** The numbers that the shells have noted, once they all have. */
const pidsOf = (folder, names) =>
  eventually(() => names.flatMap((name) => /^(\d+) (\d+)\n/.exec(readFileSync(join(folder, name), "utf8")).slice(1)));

const restartOf = (host) => new Promise((resolve) => host.on("bundle", ({ type }) => type === "STARTED" && resolve()));

function withFifo(folder) {
  execFileSync("mkfifo", [join(folder, "fifo")]);
  return folder;
}

describe.skipIf(lacks("Linux", process.platform === "linux"))("the end of a worker", () => {
  const death = (method) => async (host) => {
    const restarted = restartOf(host);
    await expect(host.services.get("w")[method]()).rejects.toThrow();
    await restarted;
  };

  test.each([
    ["a crash", death("crash")],
    ["process.exit", death("exit")],
    ["an endless loop", death("loop")],
    ["its memory limit", death("grow")],
    ["a stop", (host) => host.bundle("acme.w").stop()],
    ["a reload", (host) => host.bundle("acme.w").update()],
  ])("by %s ends its processes and theirs, and no others", async (_, end) => {
    const { host, folder, errors } = await hostOf({
      ...files(),
      ...bundleFiles(
        "acme.other",
        {
          "main.js": `import { spawn } from "node:child_process"; ${providing(`() => spawn("sleep", ["100"]).pid`, "other")}`,
        },
        "isolation: worker",
      ),
    });
    const own = spawn("sleep", ["100"]);
    onTestFinished(() => own.kill());
    const others = [own.pid, await host.services.get("other")()];
    await host.services.get("w").children();
    const pids = await pidsOf(folder, CHILDREN);
    expect(pids.filter(runs)).toHaveLength(10);
    await end(host);
    expect([...pids, ...others].filter(runs)).toEqual(others);
    expect(errors.filter(({ code }) => code === "WORKER_STUCK")).toEqual([]);
  });

  test("by a stop lets a child clean up, and leaves no zombie", async () => {
    const { host, folder } = await hostOf(files());
    const pid = await host.services.get("w").polite();
    await pidsOf(folder, ["polite"]);
    await host.stop();
    expect([existsSync(join(folder, "asked")), existsSync(`/proc/${pid}`)]).toEqual([true, false]);
  });

  test.each(["execFileSync", "execSync", "spawnSync", "wait"])("in %s is complete by its restart", async (method) => {
    const { host, folder, errors } = await hostOf(files());
    await death(method)(host);
    expect(await host.services.get("w").ping()).toBe("pong");
    expect((await pidsOf(folder, method === "wait" ? [] : ["blocked"])).filter(runs)).toEqual([]);
    expect(errors.map((error) => withCode(error, "WORKER_UNRESPONSIVE").bundle)).toEqual(["acme.w"]);
  });

  test("in a read of a FIFO is reported, and does not hold up its restart", async () => {
    const { host, folder, errors } = await hostOf(files());
    withFifo(folder);
    await death("fifo")(host);
    closeSync(openSync(join(folder, "fifo"), "w"));
    expect(await host.services.get("w").ping()).toBe("pong");
    expect(errors).toContainEqual(expect.objectContaining({ code: "WORKER_STUCK", bundle: "acme.w" }));
  });

  const blockedInFifo = `w.fifo().catch(() => {}); await until("reading");`;
  const endings = [
    ["ends by itself after a stop", blockedInFifo, "await host.stop(); process.exitCode = 7;"],
    ["exits after a stop", blockedInFifo, "await host.stop(); process.exit(7);"],
    ["exits without a stop", blockedInFifo, "process.exit(7);"],
    ["exits during execSync", `w.execSync().catch(() => {}); await until("blocked");`, "process.exit(7);"],
    ["exits with an idle worker", "", "process.exit(7);"],
    ...(process.execve ? [["exits during an asynchronous read", "await w.fifoInPool();", "process.exit(7);"]] : []),
  ];

  test.each(endings)("keeps the code and the exit listeners of an app that %s", async (_, block, ending) => {
    const folder = withFifo(tempFolder(files()));
    writeFiles(folder, {
      "app.mjs": `import { existsSync } from "node:fs";
        import { setTimeout } from "node:timers/promises";
        import { createHost } from "${pathToFileURL(join(root, "dist/index.js"))}";
        const until = async (name) => { while (!existsSync(name)) await setTimeout(10); };
        process.on("exit", (code) => console.log("before", code));
        const host = createHost({ bundles: ["./acme.w"], cache: false });
        host.on("error", () => {});
        await host.start();
        process.on("exit", (code) => console.log("after", code));
        const w = host.services.get("w");
        await w.children();
        for (const name of ${JSON.stringify(CHILDREN)}) await until(name);
        ${block} ${ending}`,
    });
    const result = await execute("node", ["app.mjs"], { cwd: folder });
    expect(result).toEqual({ code: 7, stdout: "before 7\nafter 7\n", stderr: "" });
    expect((await pidsOf(folder, CHILDREN)).filter(runs)).toEqual([]);
  });

  test("does not hide the error that ends the app", async () => {
    const folder = withFifo(tempFolder(files()));
    writeFiles(folder, {
      "app.mjs": `import { existsSync } from "node:fs";
        import { createHost } from "${pathToFileURL(join(root, "dist/index.js"))}";
        const host = createHost({ bundles: ["./acme.w"], cache: false });
        await host.start();
        host.services.get("w").fifo();
        setInterval(() => { if (existsSync("reading")) throw new Error("the app's own"); }, 10);`,
    });
    const result = await execute("node", ["app.mjs"], { cwd: folder });
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining("Error: the app's own") });
  });

  test.each([
    ["fifo", "reading"],
    ["execSync", "blocked"],
  ])("in %s lets bundlehost run end on SIGTERM", async (method, sign) => {
    const caller = `export function start({ services }) { services.get("w").${method}().catch(() => {}); }`;
    const folder = tempFolder({
      ...files("timeout: 2000"),
      ...bundleFiles("acme.caller", { "main.js": caller }, "services: { requires: [w] }"),
    });
    const run = launch([cliPath, "run", "acme.w", "acme.caller"], { cwd: withFifo(folder) });
    await eventually(() => readFileSync(join(folder, sign)));
    expect(await run.end()).toBe(0);
    if (method === "fifo") await run.prints(/is left behind/);
    else expect((await pidsOf(folder, [sign])).filter(runs)).toEqual([]);
  });
});
