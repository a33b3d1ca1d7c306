import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { manifest } from "../../support/downloads.js";
import { root, runCli, startHost, tempFolder } from "../../support/index.js";
import { stranger } from "../../support/sandbox.js";

const SAMPLE = join(root, "examples/items/sample.yaml");
const MAIN = `export default { start({ services }) {
  services.register("validator.Linked", {
    prepare: (check) => check.text("link", "valueDomain"),
    async validate(item, { options, linked, catalogue }) {
      const [target] = await linked(options);
      return { passed: false, message: catalogue.get(item.type).label + " leads to " + target?.type };
    },
  });
  services.register("downloader", {
    type: "names",
    register: "__all__",
    async *bulkDownload(items, { source, warn, signal }) {
      yield (await source.authorities()).length + " authorities, aborted: " + signal.aborted + "\\n";
      for await (const item of items) yield new TextEncoder().encode(item.name + "\\n");
      warn("Only names.");
    },
  });
  services.register("http.route", async (request) => {
    const told = { method: request.method, body: await request.text(), cookie: request.headers.get("cookie") };
    return Response.json(told, { status: 201, headers: { "set-cookie": "session=mine", "x-plugin": "yes" } });
  }, { prefix: "/echo" });
} };`;
const provides = ["validator.Linked", "downloader", "http.route"];

describe.each(["worker", "sandbox"])("in a %s", (isolation) => {
  const hostManifest = (more = {}) => {
    const host = JSON.stringify({ bundles: ["./community"], grants: { "acme.extras": { provides } } });
    const files = stranger("acme.extras", MAIN, { isolation, services: { provides } });
    return join(tempFolder({ ...files, ...more, "host.yaml": host }), "host.yaml");
  };

  test("a validator checks items, and its options", async () => {
    const rules = (option) =>
      `- object: DataElement\n  status: any\n  checks:\n    - validator: Linked\n      ${option}: valueDomain\n      severity: error\n`;
    const host = hostManifest({ "good.yaml": rules("link"), "bad.yaml": rules("lnk") });
    const validate = (file) => runCli(["validate", SAMPLE, "--rules", join(host, "..", file), "--bundles", host]);
    const [good, bad] = await Promise.all([validate("good.yaml"), validate("bad.yaml")]);
    expect(good).toMatchObject({ stdout: expect.stringContaining("Data element leads to ValueDomain"), stderr: "" });
    expect(bad.stderr).toMatch(/bad.yaml:5:\d+ .*needs a "link"/);
  });

  test("a downloader streams a file", async () => {
    const { stdout, stderr } = await runCli(["download", "names", SAMPLE, "--all", "--bundles", hostManifest()]);
    expect(stderr).toContain("Only names.");
    expect(stdout).toMatch(/^[1-9] authorities, aborted: false\n(.+\n)*Material code NN\n/);
  });

  test("a route answers beside the registry's pages", async () => {
    const { host, errors } = await startHost({
      bundles: [manifest("registry"), hostManifest()],
      data: tempFolder(),
      config: { "bundlehost.http": { port: 0 }, "bundlehost.seed": { items: "none" } },
    });
    const { url } = host.services.get("http.server");
    const response = await fetch(`${url}/echo`, { method: "POST", body: "é", headers: { cookie: "session=theirs" } });
    const isTrusted = isolation === "worker";
    expect([response.status, await response.json()]).toEqual([
      201,
      { method: "POST", body: "é", cookie: isTrusted ? "session=theirs" : null },
    ]);
    expect(["x-plugin", "set-cookie", "content-security-policy"].map((name) => response.headers.get(name))).toEqual(
      isTrusted ? ["yes", "session=mine", null] : ["yes", null, "sandbox"],
    );
    expect(await (await fetch(`${url}/absent`)).text()).toContain("Browse the registry");
    expect(errors).toEqual([]);
  });
});
