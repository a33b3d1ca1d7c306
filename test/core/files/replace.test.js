import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { replaceFile } from "bundlehost/files";
import { describe, expect, test } from "vitest";
import { activator, manifest } from "../../support/deploy.js";
import { tempFolder } from "../../support/index.js";
import { execute } from "../../support/programs.js";
import { tarOf } from "../../support/tar.js";

async function* pieces(...list) {
  for (const piece of list) {
    if (piece instanceof Error) throw piece;
    yield piece;
  }
}

describe("replaceFile", () => {
  test.each([
    ["text", () => "né"],
    ["bytes", () => Buffer.from("né")],
    ["pieces", () => pieces("n", Buffer.from("é"))],
    ["what a function writes", () => (draft) => writeFileSync(draft, "né")],
  ])("writes %s through a link, and keeps the permissions", async (_, content) => {
    const folder = tempFolder({ real: "old" });
    chmodSync(join(folder, "real"), 0o600);
    symlinkSync("real", join(folder, "link"));
    await replaceFile(join(folder, "link"), content());
    expect(readFileSync(join(folder, "real"), "utf8")).toBe("né");
    expect(statSync(join(folder, "real")).mode & 0o777).toBe(0o600);
    expect([lstatSync(join(folder, "link")).isSymbolicLink(), readdirSync(folder)]).toEqual([true, ["link", "real"]]);
  });

  test("leaves the old file, and no draft, when the content fails", async () => {
    const folder = tempFolder({ file: "old" });
    await expect(replaceFile(join(folder, "file"), pieces("new", new Error("cut")))).rejects.toThrow("cut");
    expect([readdirSync(folder), readFileSync(join(folder, "file"), "utf8")]).toEqual([["file"], "old"]);
  });

  test("leaves one whole content of writers that run at once", async () => {
    const file = join(tempFolder(), "file");
    await Promise.all([..."abcdef"].map((letter) => replaceFile(file, pieces(letter, letter, letter))));
    expect(readFileSync(file, "utf8")).toMatch(/^(.)\1\1$/);
  });
});

describe("on a file system that refuses what Windows does", () => {
  /** Runs a program in which each rename fails so many times, and no link but a junction can be made. */
  async function run(folder, refusals, program) {
    const script = `
      import fs from "node:fs";
      import { syncBuiltinESMExports } from "node:module";
      const refuse = () => { throw Object.assign(new Error("not permitted"), { code: "EPERM" }); };
      const tries = new Map();
      const busy = (rename) => (from, to) => {
        tries.set(from, (tries.get(from) ?? 0) + 1);
        return tries.get(from) > ${refusals} ? rename(from, to) : refuse();
      };
      const { symlinkSync } = fs;
      fs.renameSync = busy(fs.renameSync);
      fs.promises.rename = busy(fs.promises.rename);
      fs.symlinkSync = (target, path, type) => (type === "junction" ? symlinkSync(target, path) : refuse());
      syncBuiltinESMExports();
      const folder = ${JSON.stringify(folder)};
      ${program}`;
    const { stdout, stderr } = await execute(process.execPath, ["--input-type=module", "-e", script]);
    return stdout + stderr;
  }

  test("an archive with links is installed, and is there again after a restart", async () => {
    const folder = tempFolder({
      "a.tar": tarOf([
        { path: "bundle.yaml", content: manifest("a") },
        {
          path: "main.ts",
          content: activator("one + two", 'import one from "./one.js"; import two from "./to/two.js";'),
        },
        { path: "lib/one.js", content: "export default 1;" },
        { path: "lib/two.js", content: "export default 2;" },
        { path: "one.js", flag: "2", target: "lib/one.js" },
        { path: "to", flag: "2", target: "lib" },
      ]),
    });
    const program = `
      const { createHost } = await import("bundlehost");
      for (const isFirst of [true, false]) {
        const host = createHost({ data: folder + "/data", cache: folder + "/cache" });
        await host.start();
        if (isFirst) await (await host.install(folder + "/a.tar")).start();
        console.log(host.services.get("a").value, fs.statSync(host.bundle("a").descriptor.installUrl).birthtimeMs);
        await host.stop();
      }`;
    expect(await run(folder, 2, program)).toMatch(/^(3 [\d.]+\n)\1$/);
  });

  test("a rename that never works fails with its error, and leaves no draft", async () => {
    const folder = tempFolder({ file: "old" });
    const program = `
      const { replaceFile } = await import("bundlehost/files");
      await replaceFile(folder + "/file", "new").catch(({ code }) => console.log(code));`;
    expect([await run(folder, Infinity, program), readdirSync(folder)]).toEqual(["EPERM\n", ["file"]]);
  });
});
