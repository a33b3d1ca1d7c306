import { defineConfig } from "vitest/config";

// Node itself has to load bundlehost, although here it is linked and not installed.
export default defineConfig({ test: { server: { deps: { external: [/\/dist\//] } } } });
