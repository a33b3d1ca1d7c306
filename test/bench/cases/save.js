// The same HTTP app under two watchers. The clock runs from the write until a request gets the new answer.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { check, contend, median, milliseconds, range, scratchFolder } from "../measure.js";

const folder = scratchFolder();
const app = join(folder, "app");
const probe = createServer().listen(0, "127.0.0.1");
await once(probe, "listening");
const { port } = probe.address();
probe.close();

mkdirSync(app);
const write = (file, text) => writeFileSync(join(app, file), text);
const save = (n) => write("answer.ts", `export const answer: string = "${n}";\n`);
write("bundle.yaml", "name: app\nversion: 1.0.0\nactivator: ./server.ts\n");
write("main.ts", 'import { start } from "./server.js";\nstart();\n');
write(
  "server.ts",
  `import { createServer } from "node:http";
import { answer } from "./answer.js";
const server = createServer((_request, response) => response.end(answer));
export const start = (): void => void server.listen(${port}, "127.0.0.1");
export const stop = (): Promise<unknown> => new Promise((resolve) => server.close(resolve));
`,
);

const ask = () =>
  new Promise((resolve) => {
    const request = get({ host: "127.0.0.1", port, agent: false }, (response) =>
      response.once("data", (text) => resolve(Number(text))),
    );
    request.on("error", () => resolve(undefined));
  });

async function until(n) {
  const deadline = performance.now() + 20_000;
  while ((await ask()) !== n) {
    check(performance.now() < deadline);
    await sleep(2);
  }
}

async function measure(script, ...args) {
  save(0);
  const child = spawn(process.execPath, [script, ...args], { cwd: folder, stdio: ["pipe", "ignore", "inherit"] });
  try {
    await until(0);
    const samples = [];
    for (const n of range(9)) {
      await sleep(700);
      samples.push(await milliseconds(() => [save(n + 1), until(n + 1)][1]));
    }
    return median(samples);
  } finally {
    child.kill();
    await once(child, "exit");
  }
}

await contend({
  bundlehost: () => measure(fileURLToPath(new URL("../../../dist/cli.js", import.meta.url)), "run", app),
  "tsx watch": () => measure(fileURLToPath(import.meta.resolve("tsx/cli")), "watch", join(app, "main.ts")),
});
