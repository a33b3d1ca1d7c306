import { defineConfig } from "vitest/config";

// Tests import "bundlehost", which is the built package, loaded by Node itself.
export default defineConfig({
  test: {
    include: ["test/**/*.test.{js,ts}"],
    exclude: ["**/fixtures/**", "**/node_modules/**"],
    server: { deps: { external: [/\/dist\//] } },
    maxWorkers: 2,
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
