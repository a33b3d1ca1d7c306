// Follows each page of docs/learn/ from top to bottom. samples/reader.js says what each kind of block means.
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { connect } from "node:net";
import { basename, join, posix } from "node:path";
import { describe, expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { findPage, readPages } from "../../scripts/markdown.js";
import { lacks, which, writeFiles } from "../support/index.js";
import { eventually, execute, launch, tsc } from "../support/programs.js";
import { blockOf } from "./samples/harness.js";
import { isLesson, Reader } from "./samples/reader.js";

const containers = findPage("containers.md");
const lessons = readPages().filter(({ path, blocks }) => isLesson(path) && blocks.length && path !== containers.path);

describe.skipIf(lacks("curl", which("curl")))("a reader gets what the page says", () => {
  test.each(lessons.map(({ path, blocks }) => [path, blocks]))("%s", { timeout: 120_000 }, async (_, blocks) => {
    const reader = new Reader();
    await reader.follow(blocks);
    if (blocks.some(({ language }) => language === "ts")) await typeCheck(reader.cwd);
  });

  test(containers.path, { timeout: 120_000 }, async () => {
    const reader = new Reader();
    await reader.follow(containers.blocks.slice(0, -1));
    const read = (file) => readFileSync(join(reader.cwd, file), "utf8");
    const image = await buildImage(reader, read("Dockerfile"));
    const [configMap, deployment] = parseAllDocuments(read("kubernetes.yaml")).map((document) => document.toJS());
    const {
      containers: [container],
      volumes,
    } = deployment.spec.template.spec;
    const [{ name, mountPath }] = container.volumeMounts;
    expect(volumes).toEqual([{ name, configMap: { name: configMap.metadata.name } }]);
    const deliver = mountConfigMap(join(image.folder, posix.relative(image.workdir, mountPath)));
    const deliverText = (text) => deliver({ "shop.yaml": configMap.data["shop.yaml"].replace("Open all night", text) });

    const token = "a-token-from-the-secret";
    const { httpGet } = container.readinessProbe;
    expect([image.env, httpGet.port]).toEqual([{ BUNDLEHOST_ADDRESS: "0.0.0.0" }, 8080]);
    expect(container.livenessProbe.tcpSocket).toEqual({ port: 8080 });
    async function startPod() {
      const env = { [container.env[0].name]: token, BUNDLEHOST_ADDRESS: "127.0.0.1", PORT: "0" };
      const pod = launch(image.command.slice(1), { cwd: image.folder, env });
      const [url, port] = await pod.prints(/http:\/\/127\.0\.0\.1:(\d+)/);
      await pod.prints(/"event":"ready"/);
      const socket = connect(port, "127.0.0.1");
      await once(socket, "connect");
      socket.destroy();
      const banner = async () => (await fetch(`${url}/banner`)).text();
      const probe = () => fetch(url + httpGet.path);
      return { ...pod, port, banner, probe, readiness: async () => (await probe()).status };
    }

    deliver(configMap.data);
    const pod = await startPod();
    await eventually(async () => expect(await pod.readiness()).toBe(200));
    reader.port = pod.port;
    await reader.follow(containers.blocks.slice(-1));

    deliverText("Closed today");
    await eventually(async () => expect(await pod.banner()).toBe("Closed today\n"));
    deliverText("too long ".repeat(5));
    await pod.prints(/CONFIG_INVALID/);
    expect([await pod.banner(), await pod.readiness()]).toEqual(["Closed today\n", 200]);
    await expect(reader.run("npx bundlehost status host.yaml", image.folder)).rejects.toThrow(/ended with 1/);

    const newPod = await startPod();
    await eventually(async () => expect(await (await newPod.probe()).json()).toEqual({ status: "degraded" }));
    expect(await newPod.readiness()).toBe(503);
    deliverText("Open again");
    await eventually(async () => expect(await newPod.readiness()).toBe(200));

    expect(await pod.end()).toBe(0);
    const { input: log } = await pod.prints(/"event":"STOPPED".*bundlehost\.http/);
    expect(log.match(/"event":"STARTED".*bundlehost\.http"/g)).toHaveLength(1);
    expect(log).not.toContain(token);
  });
});

/** Checks the files as the page leaves them, with the page's own tsconfig.json or else the tutorial's. */
async function typeCheck(cwd) {
  const flags = existsSync(join(cwd, "tsconfig.json")) ? [] : ["--experimentalDecorators"];
  if (flags.length > 0) writeFiles(cwd, { "tsconfig.json": blockOf("tutorial.md", "compilerOptions").code });
  expect(await execute("node", [tsc, ...flags], { cwd })).toMatchObject({ stdout: "", code: 0 });
}

/** Does a Dockerfile's steps in a folder that stands for its WORKDIR. */
async function buildImage(reader, dockerfile) {
  const image = { folder: join(reader.cwd, "../image"), env: {} };
  mkdirSync(image.folder);
  for (const [, step, rest] of dockerfile.matchAll(/^([A-Z]+) (.*)/gm)) {
    if (step === "COPY") {
      const sources = rest.split(" ");
      const target = sources.pop();
      for (const source of sources) {
        const copy = join(image.folder, target, target.endsWith("/") ? basename(source) : "");
        cpSync(join(reader.cwd, source), copy, { recursive: true });
      }
    } else if (step === "RUN") await reader.run(rest, image.folder);
    else if (step === "ENV") Object.assign(image.env, Object.fromEntries([rest.split("=")]));
    else if (step === "WORKDIR") image.workdir = rest;
    else if (step === "CMD") image.command = JSON.parse(rest);
    else expect(["FROM", "USER"]).toContain(step);
  }
  expect(image.command[0]).toBe("node");
  return image;
}

/** Gives a function that delivers files as the kubelet does: into a new folder, to which it then turns the link `..data`. */
function mountConfigMap(mount) {
  rmSync(mount, { recursive: true });
  let version = 0;
  return (files) => {
    writeFiles(join(mount, `..${++version}`), files);
    symlinkSync(`..${version}`, join(mount, "..data_tmp"));
    renameSync(join(mount, "..data_tmp"), join(mount, "..data"));
    if (version === 1) for (const name of Object.keys(files)) symlinkSync(`..data/${name}`, join(mount, name));
    else rmSync(join(mount, `..${version - 1}`), { recursive: true });
  };
}
