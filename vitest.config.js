import { defineConfig } from "vitest/config";

// A developer's own settings must not lead a test to a real database or port.
for (const name of Object.keys(process.env)) {
  if (name === "PORT" || /^BUNDLEHOST_(?!TEST_)/.test(name)) delete process.env[name];
}

// Tests import "bundlehost", which is the built package, loaded by Node itself.
export default defineConfig({
  test: {
    include: ["test/**/*.test.{js,ts}"],
    exclude: ["**/fixtures/**", "**/node_modules/**"],
    server: { deps: { external: [/\/dist\//] } },
    // One more than two cores have, as many tests wait for a server or a timeout.
    maxWorkers: 3,
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
