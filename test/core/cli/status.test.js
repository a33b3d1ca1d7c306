import { readdirSync, symlinkSync } from "node:fs";
import { basename } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { bundle, Scene } from "../../support/deploy.js";
import { runCli } from "../../support/index.js";
import { mutations } from "../../support/manifests.js";
import { osgiBundle, zipOf, zipOfFiles } from "../../support/zip.js";

const jar = (name, ...headers) => ({ [`plugins/${name}.jar`]: zipOfFiles(osgiBundle(name, ...headers)) });

function commandsOn(context, files) {
  const scene = new Scene(context, files);
  const run = (...args) => runCli(args, { cwd: scene.folder });
  return { scene, run, json: async (...args) => JSON.parse((await run(...args, "--json")).stdout) };
}

const HEADERS = [
  "Bundle-Activator: acme.Activator",
  'Import-Package: com.nowhere;version="[1,2)",com.maybe;resolution:=optional',
  'Export-Package: acme.api;version="1.4"',
  'Require-Capability: acme.thing;filter:="(acme.thing=x)"',
  "Provide-Capability: acme.other;acme.other=y;size:Long=3",
  "Service-Component: OSGI-INF/greeter.xml",
];

describe.concurrent("of OSGi's headers", () => {
  test("inspect shows each", async (context) => {
    const { run, json } = commandsOn(context, jar("a", ...HEADERS));
    expect((await run("inspect", "plugins/a.jar")).stdout).toBe(`a 1.0.0
  manifest            plugins/a.jar/META-INF/MANIFEST.MF
  activator           acme.Activator (a Java class, which is not run)
  starts              lazy, level 1
  libraries           .
  Import-Package      com.nowhere [1,2)
                      com.maybe (optional)
  Export-Package      acme.api 1.4
  Require-Capability  acme.thing (acme.thing=x)
  Provide-Capability  acme.other acme.other=y size:long=3
  Service-Component   OSGI-INF/greeter.xml (not run)
`);
    const { exportPackage } = await json("inspect", "plugins/a.jar");
    expect(exportPackage).toEqual([{ name: "acme.api", parameters: { version: "1.4" } }]);
  });

  test("status warns of those that are not run or not satisfied, and exits with 0", async (context) => {
    const { code, stdout } = await commandsOn(context, jar("a", ...HEADERS)).run("status", "plugins", "--json");
    expect([code, ...JSON.parse(stdout).warnings]).toEqual([
      0,
      expect.stringContaining("a has the Java activator acme.Activator, which is not run"),
      expect.stringMatching(/\(Import-Package\): com.nowhere \[1,2\)$/),
      expect.stringMatching(/not run \(Service-Component\): OSGI-INF\/greeter.xml$/),
      expect.stringMatching(/\(Require-Capability\): acme.thing \(acme.thing=x\)$/),
    ]);
  });

  test("status matches versions, attributes and filters as OSGi does", async (context) => {
    const provider = jar(
      "provider",
      "Export-Package: p;version=1.10;vendor=acme,bare,secret;key=1;mandatory:=key",
      'Provide-Capability: c;version:Version=1.10;size:Long=10;tags:List<String>="x,y"',
    );
    const imports = (...clauses) => clauses.map((clause) => `Import-Package: ${clause}`);
    const filters = (...texts) => texts.map((text) => `Require-Capability: c;filter:="${text}"`);
    const met = [
      ...imports('p;version="[1.9,2)"', "p;vendor=acme", "p;bundle-symbolic-name=provider;bundle-version=1"),
      ...imports("bare", "secret;key=1", "java.util"),
      ...filters("(&(version>=1.9)(!(version>=2)))", "(version=1.10.0)", "(size>=9)", "(tags=y)", "(version=*)"),
      "Require-Capability: c,d;resolution:=optional,e;effective:=active",
      'Require-Capability: osgi.identity;filter:="(osgi.identity=provider)"',
      'Require-Capability: osgi.wiring.package;filter:="(&(osgi.wiring.package=p)(version>=1.9))"',
      'Require-Capability: osgi.wiring.bundle;filter:="(&(osgi.wiring.bundle=provider)(bundle-version>=1))"',
    ];
    const unmet = [
      ...imports('p;version="[1,1.9]"', "p;vendor=other", "p;bundle-version=2", "bare;version=1", "secret", '"open'),
      ...filters("(version<=1.9)", "(size<=9)", "(tags=z)", "(broken"),
    ];
    const named = (kind, headers) => headers.map((header, index) => jar(`${kind}${index}`, header));
    const { json } = commandsOn(context, Object.assign(provider, ...named("met", met), ...named("unmet", unmet)));
    const { warnings, errors } = await json("status", "plugins");
    expect(errors).toEqual([]);
    expect(warnings.map((text) => /\b(un)?met\d+/.exec(text)[0]).sort()).toEqual(unmet.map((_, at) => `unmet${at}`));
  });

  test("a malformed one is a warning, and inspect shows the rest", async (context) => {
    const { run } = commandsOn(context, jar("a", "Bundle-Name: Views", 'Import-Package: p;version="[1,2'));
    const fault = ": in line 4 of MANIFEST.MF, a quote in Import-Package is never closed; add the closing quote\n";
    const [inspected, status] = [await run("inspect", "plugins/a.jar"), await run("status", "plugins")];
    expect([inspected.code, status.code]).toEqual([0, 0]);
    expect(inspected.stdout).toMatch(/label +Views/);
    for (const { stdout } of [inspected, status]) expect(stdout).toContain(fault);
  });

  test("status accounts for every jar, however its headers are damaged", async (context) => {
    const pieces = [...';,:="\\()*', ":Version", ":List<Long>", "__proto__", "\n "];
    const texts = fc.sample(mutations(HEADERS.join("\n"), pieces), { seed: 19, numRuns: 200 });
    const { json } = commandsOn(context, Object.assign({}, ...texts.map((text, index) => jar(`a${index}`, text))));
    const { bundles, errors } = await json("status", "plugins");
    expect(bundles.length + errors.length).toBe(200);
    expect(errors.filter(({ code }) => !/^(MANIFEST|FILE)_/.test(code))).toEqual([]);
  });
});

describe.concurrent("status", () => {
  test("names every requirement that is not met", async (context) => {
    const { json } = commandsOn(context, {
      ...jar("app", "Require-Bundle: acme.a,fine,acme.b,maybe;resolution:=optional,old;bundle-version=2,broken,circle"),
      ...jar("fine"),
      ...jar("old"),
      ...jar("broken", "Require-Bundle: gone"),
      ...jar("circle", "Require-Bundle: app"),
    });
    const { problem } = (await json("status", "plugins")).bundles.find(({ name }) => name === "app");
    expect(problem.message).toMatch(/^plugins\/app.jar\/META-INF\/MANIFEST.MF:3 /);
    expect(problem.message.match(/it requires .*/g)).toEqual([
      "it requires broken, which cannot be resolved",
      "it requires acme.a, which is not installed",
      "it requires acme.b, which is not installed",
      "it requires old 2, but only 1.0.0 is installed (plugins/old.jar)",
    ]);
  });

  test("and inspect name the jar that is no bundle, and not the place where it was unpacked", async (context) => {
    const plain = zipOfFiles({ "META-INF/MANIFEST.MF": "Manifest-Version: 1.0\n" });
    const { run } = commandsOn(context, { "plugins/lib.jar": plain });
    const message =
      /(^| )plugins\/lib.jar\/META-INF\/MANIFEST.MF:1 +Bundle-SymbolicName is missing\n.*plain Java library/m;
    expect((await run("status", "plugins", "plugins/lib.jar")).stdout).toMatch(message);
    expect((await run("inspect", "plugins/lib.jar")).stderr).toMatch(message);
  });

  test("passes over libraries and zips of data, and exits with 0", async (context) => {
    const { run } = commandsOn(context, {
      ...jar("a"),
      "plugins/lib.jar": zipOfFiles({ "META-INF/MANIFEST.MF": "Created-By: x\nCreated-By: y\n" }),
      "plugins/photos.zip": zipOf([{ path: Buffer.from([0x82]), content: "x", flags: 1 }]),
    });
    const { code, stdout } = await run("status", "plugins");
    expect([code, ...stdout.match(/^skipped.*/gm)]).toEqual([
      0,
      expect.stringContaining("plugins/lib.jar is a plain Java library"),
      expect.stringContaining("plugins/photos.zip has no bundle.yaml"),
    ]);
  });

  test("checks a jar's classes without writing them, and a host still gets them", async (context) => {
    const files = { ...osgiBundle("a"), "acme/A.class": "class", "acme/a.txt": "text" };
    const { scene, json } = commandsOn(context, {
      "plugins/a.jar": zipOfFiles(files),
      "plugins/b.jar": zipOf([
        { path: "META-INF/MANIFEST.MF", content: "Bundle-SymbolicName: b\n" },
        { path: "B.class", content: "x", crc: 1 },
      ]),
      "data/store/node_modules/.keep": "",
    });
    const { errors } = await json("status", "plugins", "--data", "data");
    expect(errors).toMatchObject([{ code: "ARCHIVE_INVALID" }]);
    const written = readdirSync(scene.path("data/store"), { recursive: true }).map((path) => basename(path));
    expect([written.includes("a.txt"), written.includes("A.class")]).toEqual([true, false]);
    const host = await scene.start({ data: "data" });
    expect(String(host.bundle("a").descriptor.resource("acme/A.class"))).toBe("class");
  });

  test("lists all that is passed over in a folder of bundles", async (context) => {
    const others = [".hidden/bundle.yaml", "a.jar.part", "a.rar", "more.yaml", "node_modules/x/bundle.yaml", "notes/x"];
    const { scene, run, json } = commandsOn(context, {
      ...jar("a"),
      ...Object.fromEntries(others.map((path) => [`plugins/${path}`, ""])),
      "plugins/host.yaml": "bundles: [.]",
    });
    symlinkSync("gone", scene.path("plugins/link"));
    const { skipped } = await json("status", "plugins/host.yaml");
    expect(skipped.map((path) => basename(path)).sort()).toEqual(
      [...others.map((p) => p.split("/")[0]), "link"].sort(),
    );
    const { code, stdout } = await run("status", "plugins");
    expect([code, stdout]).toEqual([
      0,
      expect.stringMatching(/skipped +plugins\/a.rar is neither a folder nor an archive/),
    ]);
  });

  test.for([
    ["", [], "the host manifest host.yaml is empty"],
    ["# nothing yet\n", ["plugins"], "the host manifest host.yaml is empty"],
    ["startLevel: 2", [], "the host manifest host.yaml names no bundles"],
    ["startLevel: 2", ["plugins"], undefined],
  ])("of the host manifest %j beside %j says %s", async ([text, more, warning], context) => {
    const { warnings } = await commandsOn(context, { "host.yaml": text, ...jar("a") }).json(
      "status",
      "host.yaml",
      ...more,
    );
    expect(warnings.map((one) => one.split(";")[0])).toEqual(warning ? [warning] : []);
  });
});

describe.concurrent("of a sandboxed bundle", () => {
  const asks = "permissions: { services: [clock], fetch: ['https://api.example.org'] }";

  test("status says what it asks for, and that it waits until that is decided", async (context) => {
    const { run, json } = commandsOn(context, {
      ...bundle("community/w", "w", 1, { more: asks }),
      "host.yaml": "sandboxed: [./community]\ndata: ./data",
    });
    const before = await run("status", "host.yaml");
    expect(before.code).toBe(1);
    expect(before.stdout).toMatch(
      /^waiting +w 1.0.0 +community\/w, sandboxed\n +asks to call the service clock: waiting\n/,
    );
    expect(before.stdout).toContain("w 1.0.0 waits for an operator's approval");
    await run("grant", "w", "clock", "--host", "host.yaml", "--yes");
    const [after] = (await json("status", "host.yaml")).bundles;
    expect([after.canRun, after.isolation, after.permissions.map(({ status }) => status)]).toEqual([
      true,
      "sandbox",
      ["granted", "refused"],
    ]);
  });

  test.for([
    [`isolation: sandbox\n${asks}`, /asks to +call the service clock\n.*api.example.org\n +approval +it waits until/],
    [asks, /asks to +call the service clock\n.*\n +approval +needed only if a host lists it under sandboxed/],
    ["services: { requires: [clock] }", /needs +clock\n$/],
  ])("inspect shows what %j asks for", async ([more, expected], context) => {
    expect((await commandsOn(context, bundle("w", "w", 1, { more })).run("inspect", "w")).stdout).toMatch(expected);
  });
});
