import { cpSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { afterAll, beforeAll, expect } from "vitest";
import { lacks, root } from "../support/index.js";
import { execute } from "../support/programs.js";

const isWanted = Boolean(process.env.CI || process.env.BUNDLEHOST_TEST_PACKAGE);
export const isSkipped = lacks("the npm registry (set BUNDLEHOST_TEST_PACKAGE=1)", isWanted);

/** An unbuilt `clone` in a `scratch` folder, for one test file. Commands rebuild dist/, which other tests are using. */
export function copyOfCheckout() {
  const env = { PORT: "0", npm_config_prefer_offline: "true", npm_config_audit: "false", npm_config_yes: "false" };
  const checkout = {
    env,
    /** Gives what the line printed. */
    async shell(line, cwd, code = 0) {
      // npx links a clone into npm's cache, where the link would outlive the test.
      const cache = line.startsWith("npx") ? { npm_config_cache: join(checkout.scratch, "cache") } : {};
      const result = await execute("sh", ["-c", line], { cwd, env: { ...env, ...cache } });
      expect(result.code, `${line}\n${result.stdout}${result.stderr}`).toBe(code);
      return result.stdout;
    },
  };

  beforeAll(() => {
    if (isSkipped) return;
    checkout.scratch = realpathSync(mkdtempSync(join(tmpdir(), "bundlehost-package-")));
    checkout.clone = join(checkout.scratch, "bundlehost");
    const generated = /^((bundles\/[^/]+\/)?node_modules|dist|\.git|data|plugins\/.*)$/;
    cpSync(root, checkout.clone, { recursive: true, filter: (path) => !generated.test(relative(root, path)) });
    symlinkSync(join(root, "node_modules"), join(checkout.clone, "node_modules"));
  });

  afterAll(() => checkout.scratch && rmSync(checkout.scratch, { recursive: true, force: true }));
  return checkout;
}

/** The megabytes that a project's node_modules takes on the disk, where each file fills whole blocks. */
export async function installedSize(cwd) {
  const { stdout } = await execute("du", ["-sk", "node_modules"], { cwd });
  return (Number.parseInt(stdout, 10) * 1024) / 1e6;
}
