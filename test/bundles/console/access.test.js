import { describe, expect, test } from "vitest";
import { addBundle, bearer, startConsole, statusOf, TOKEN } from "../../support/console.js";
import { deferred } from "../../support/index.js";

const routesFor = (id) => [
  ["GET", "/console"],
  ["GET", "/console/"],
  ["GET", "/console/scripts/main.js"],
  ["GET", "/console/unknown"],
  ["GET", "/health"],
  ...["host", "services", "why?name=x", "events", `bundles/${id}`].map((path) => ["GET", `/console/api/${path}`]),
  ...["start", "stop", "reload", "uninstall"].map((action) => ["POST", `/console/api/bundles/${id}/${action}`]),
  ...["", "/search", "/describe?name=x"].map((path) => ["GET", `/console/api/packages${path}`]),
  ...["check", "changes", "changes/1/apply"].map((path) => ["POST", `/console/api/packages/${path}`]),
  ["DELETE", "/console/api/packages/changes/1"],
  ["PUT", `/console/api/bundles/${id}/permissions`],
  ["POST", "/console/api/bundles"],
  ["PATCH", `/console/api/bundles/${id}/config`],
];

describe("access", () => {
  test("every route refuses a missing or wrong token, and a foreign Host or Origin", async () => {
    const { host, url } = await startConsole();
    const bundle = await addBundle(host, "bystander");
    const refused = [
      [{}, 401],
      [bearer(`${TOKEN}x`), 401],
      [bearer(TOKEN.slice(0, -1)), 401],
      [{ ...bearer(TOKEN), host: "other.example" }, 403],
      [{ ...bearer(TOKEN), host: "localhost.other.example" }, 403],
      [{ ...bearer(TOKEN), origin: "http://other.example" }, 403],
      [{ ...bearer(TOKEN), origin: "http://127.0.0.1:1" }, 403],
      [{ ...bearer(TOKEN), origin: "null" }, 403],
    ];
    for (const [method, path] of routesFor(bundle.id)) {
      for (const [headers, status] of refused) {
        expect(await statusOf(url + path, headers, method), `${method} ${path} ${JSON.stringify(headers)}`).toBe(
          status,
        );
      }
    }
    expect(bundle.state).toBe("ACTIVE");
  });

  test("loopback names and configured names are let in", async () => {
    const { url } = await startConsole({ settings: { token: TOKEN, hosts: ["https://Ops.Example.org/"] } });
    const own = [
      { origin: url },
      { host: "localhost:9000", origin: "http://localhost:9000" },
      { host: "[::1]:9000" },
      { host: "ops.example.org", origin: "https://ops.example.org" },
    ];
    for (const headers of own) expect(await statusOf(`${url}/health`, { ...bearer(TOKEN), ...headers })).toBe(200);
  });

  test("the link's cookie opens the page and its scripts, and no data", async () => {
    const { url } = await startConsole();
    const page = await fetch(`${url}/console?token=${TOKEN}`);
    const [setCookie] = page.headers.getSetCookie();
    expect(setCookie).toMatch(/HttpOnly; SameSite=Strict/);
    expect(setCookie).not.toContain(TOKEN);
    expect(page.headers.get("content-security-policy")).toMatch(/^default-src 'none'; script-src 'self';/);
    const status = (path) => statusOf(`${url}/console${path}`, { cookie: setCookie.split(";")[0] });
    expect([await status(""), await status("/scripts/main.js")]).toEqual([200, 200]);
    expect([await status("/api/host"), await status("/scripts/..%2Fgate.js")]).toEqual([401, 401]);
  });

  test("a made token is logged as a link and outlives a reload; a configured one is never logged", async () => {
    const [made, other, configured] = [{}, {}, { token: TOKEN }].map((settings) => startConsole({ settings }));
    const { host, lines, url, token, api } = await made;
    expect(lines).toContain(`Open ${url}/console?token=${token}`);
    expect(token).not.toBe((await other).token);
    await host.bundle("bundlehost.console").update();
    expect((await api("host")).status).toBe(200);
    expect((await configured).lines.join()).not.toContain(TOKEN);
  });
});

describe("health", () => {
  const health = async (url, headers) => {
    const response = await fetch(`${url}/health`, { headers });
    return [response.status, await response.json()];
  };

  test("is degraded while a bundle that should run does not", async () => {
    const { host, url } = await startConsole();
    expect(await health(url, bearer(TOKEN))).toEqual([200, { status: "ready", problems: [] }]);
    const bundle = await addBundle(host, "report", { services: { requires: ["pdf"] } });
    const problem = { name: "report", version: "1.0.0", condition: "waiting", reason: expect.stringContaining("pdf") };
    expect(await health(url, bearer(TOKEN))).toEqual([503, { status: "degraded", problems: [problem] }]);
    await bundle.stop();
    expect((await health(url, bearer(TOKEN)))[0]).toBe(200);
  });

  test("can be public, and then tells the status alone", async () => {
    const { host, url } = await startConsole({ settings: { token: TOKEN, publicHealth: true } });
    await addBundle(host, "report", { requires: { absent: "^1.0.0" } });
    expect(await health(url)).toEqual([503, { status: "degraded" }]);
    expect(await statusOf(`${url}/console/api/host`, {})).toBe(401);
  });

  test("is starting until the first changes have ended, and stays ready in later ones", async () => {
    const { host, url } = await startConsole();
    await host.bundle("bundlehost.console").stop();
    for (const expected of ["starting", "ready"]) {
      const [entered, go] = [deferred(), deferred()];
      const added = addBundle(host, expected, { activator: { start: () => entered.resolve() ?? go.promise } });
      await entered.promise;
      if (expected === "starting") await host.bundle("bundlehost.console").start();
      expect((await health(url, bearer(TOKEN)))[1].status).toBe(expected);
      go.resolve();
      await added;
      expect((await health(url, bearer(TOKEN)))[1].status).toBe("ready");
    }
  });
});
