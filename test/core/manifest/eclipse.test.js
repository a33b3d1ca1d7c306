import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { lacksShared, runCli, shared, startHost, tempFolder, writeFiles } from "../../support/index.js";
import { descriptorOf, errorOf, idleHost, mutations, resultOrCode, utf16 } from "../../support/manifests.js";

const MF = "META-INF/MANIFEST.MF";
const HEADERS = `Manifest-Version: 1.0
Bundle-SymbolicName: org.acme.ui; singleton:=true
Bundle-Version: 3.1.0.qualifier
Bundle-Name: %name
Require-Bundle: org.acme.core;bundle-version="[1.0,2.0)";visibility:=reexport,
 system.bundle,org.acme.he
 lp;resolution:=optional
bundle-vendor: Café
Import-Package: org.w3c.dom
Export-Package: org.acme.ui;x-friends:="a,b",org.acme.ui.views

Name: some/Entry.class
Bundle-Version: 9
`;
const XML = `<?xml version="1.0" encoding="UTF-8"?>
<?eclipse version="3.2"?>
<plugin id="org.acme.old" version="2.1" name="%name" provider-name="Café" class="org.acme.Plugin">
  <requires><import plugin="org.acme.core" version="1.2" match="equivalent" optional="true"/></requires>
  <runtime><library name="ui.jar"><export name="*"/></library></runtime>
  <extension-point id="views" name="%views Views"/>
  <extension point="views" id="org.other.main" name="%name">
    <view name=" %name " class="org.acme.View"><tip>a &amp; <![CDATA[<b>]]></tip></view>
  </extension>
</plugin>
`;

describe("formats", () => {
  test.each([
    ["plain", MF, HEADERS],
    [
      "with a mark, CRLF and no last line end",
      "meta-inf/Manifest.mf",
      `\uFEFF${HEADERS.split("\n\n")[0].replaceAll("\n", "\r\n")}`,
    ],
    ["wrapped inside a character", MF, Buffer.from(HEADERS.replace("é", "\xc3\n \xa9"), "latin1")],
  ])("MANIFEST.MF %s, beside plugin.xml", async (_, file, content) => {
    const files = { [file]: content, "plugin.xml": XML, "OSGI-INF/l10n/bundle.properties": "name=UI" };
    expect(await descriptorOf(files)).toMatchObject({
      name: "org.acme.ui",
      version: "3.1.0.qualifier",
      label: "UI",
      provider: "Café",
      singleton: true,
      requires: [
        { name: "org.acme.core", range: "[1.0,2.0)", optional: false, reexport: true, location: { line: 5 } },
        { name: "org.acme.help", optional: true, location: { line: 6 } },
      ],
      libraries: [{ path: ".", exports: ["org.acme.ui", "org.acme.ui.views"] }],
      extensionPoints: [{ id: "org.acme.ui.views" }],
    });
  });

  test.each([
    ["plain", XML],
    ["after a blank line", `\n${XML}`],
    ["in UTF-16", utf16(`\uFEFF${XML}`)],
    ["in its declared code page", Buffer.from(XML.replace("UTF-8", "ISO-8859-1"), "latin1")],
  ])("plugin.xml %s", async (_, content) => {
    const tip = { name: "tip", attributes: {}, text: "a & <b>", children: [] };
    const view = { name: "view", attributes: { name: "Old", class: "org.acme.View" }, text: "", children: [tip] };
    expect(await descriptorOf({ "plugin.xml": content, "plugin.properties": "name=Old" })).toMatchObject({
      name: "org.acme.old",
      version: "2.1",
      label: "Old",
      provider: "Café",
      requires: [{ name: "org.acme.core", range: "[1.2,1.3.0)", optional: true }],
      libraries: [{ path: "ui.jar", exports: ["*"] }],
      extensionPoints: [{ id: "org.acme.old.views", label: "Views" }],
      extensions: [{ point: "org.acme.old.views", id: "org.other.main", simpleId: "main", data: { elements: [view] } }],
    });
  });

  test("before Eclipse 3.2, an identifier with dots still belongs to its plug-in", async () => {
    const { extensions } = await descriptorOf({ "plugin.xml": XML.replace("3.2", "3.0") });
    expect(extensions[0].id).toBe("org.acme.old.org.other.main");
  });

  test.each([
    [MF, "Manifest-Version: 1.0\n", 1, "Bundle-SymbolicName is missing"],
    [MF, "Bundle-SymbolicName: a\nRequire-Bundle: b,\nc\n", 3, "begin the line with a space"],
    [MF, "Bundle-SymbolicName: a\nRequire-Bundle: b;bundle-version=[1,2)\n", 2, "in quotes"],
    [MF, 'Bundle-SymbolicName: a\nRequire-Bundle: b;bundle-version="1\n', 2, "never closed"],
    [MF, "Bundle-SymbolicName: a\nBundle-Version: 1.0.0-SNAPSHOT\n", 2, "not an OSGi version"],
    ["plugin.xml", XML.replace("</runtime>", ""), 10, "not well-formed"],
    ["plugin.xml", XML.replace("equivalent", "equivilent"), 4, "did you mean equivalent?"],
    ["plugin.xml", XML.replace('point="views"', ""), 7, "has no point"],
    ["plugin.xml", "", 1, "is empty"],
    ["plugin.xml", "<idea-plugin/>", 1, "does not describe an Eclipse plug-in"],
    ["plugin.xml", '<!DOCTYPE plugin [<!ENTITY e SYSTEM "plugin.xml">]>\n<plugin id="&e;"/>', 2, "&e; is declared"],
    ["plugin.xml", `<plugin>${"<a>".repeat(50_000)}`, 1, "more than 40 deep"],
  ])("refuses a mistake in %s at its line (%#)", async (file, content, line, words) => {
    const error = await errorOf(() => descriptorOf({ [file]: content }));
    expect(error).toMatchObject({
      code: "MANIFEST_INVALID",
      location: { line },
      message: expect.stringContaining(words),
    });
  });

  test.each([
    [MF, HEADERS, [...';,:="\\[)', "\n ", "Fragment-Host: "]],
    ["plugin.xml", XML, [...'<>/"&=', "<a>", "<extension/>", "fragment", ' __proto__="x"']],
  ])("a damaged %s gives a bundle or a coded error", async (file, sample, pieces) => {
    const host = idleHost();
    const folder = tempFolder();
    const check = (text) =>
      resultOrCode(/^(MANIFEST|FILE)_/, async () => {
        const bundle = await host.install(writeFiles(folder, { [file]: text }));
        JSON.stringify(bundle.descriptor);
        await bundle.uninstall();
      });
    await fc.assert(fc.asyncProperty(mutations(sample, pieces), check), {
      seed: 8,
      numRuns: 300,
    });
  });
});

describe("running", () => {
  test("a Java plug-in contributes, and says clearly why it cannot start", async () => {
    const { host, errors } = await startHost({ bundles: [tempFolder({ "plugin.xml": XML })] });
    const [extension] = host.extensions.list("org.acme.old.views");
    expect(errors).toEqual([]);
    expect((await errorOf(() => extension.create())).code).toBe("EXTENSION_JAVA_CLASS");
    expect((await errorOf(() => host.bundle("org.acme.old").start())).message).toMatch(
      /org\.acme\.Plugin.*Java|Java.*org\.acme\.Plugin/s,
    );
  });

  test("activators and extensions can be JavaScript", async () => {
    const main = "export default { start(context) { context.services.register(context.bundle.name, {}); } };";
    const folder = tempFolder({
      "old/plugin.xml": XML.replace("org.acme.Plugin", "main.js").replace("org.acme.View", "./view.js#View"),
      "old/main.js": main,
      "old/view.js": "export class View { title = 'mine'; }",
      [`new/${MF}`]: "Bundle-SymbolicName: modern\nBundle-Activator: ./main.js\n",
      "new/main.js": main,
    });
    const { host } = await startHost({ bundles: [folder] });
    const running = () => ["modern", "org.acme.old"].filter((name) => host.services.find(name));
    expect(running()).toEqual(["modern"]);
    expect((await host.extensions.list("org.acme.old.views")[0].create()).title).toBe("mine");
    expect(running()).toEqual(["modern", "org.acme.old"]);
  });

  test("a plug-in for another platform does not resolve", async () => {
    const plugin = (name, filter) => ({
      [`${name}/${MF}`]: `Bundle-SymbolicName: ${name}\nEclipse-PlatformFilter: ${filter}\n`,
    });
    const { host } = await startHost({
      bundles: [tempFolder({ ...plugin("here", "(osgi.os=*)"), ...plugin("there", "(osgi.ws=photon)") })],
    });
    expect(host.bundles().map(({ state }) => state === "INSTALLED")).toEqual([false, true]);
    expect(host.explain("there")).toContain("(osgi.ws=photon)");
  });
});

describe.skipIf(lacksShared())("61 real plug-ins", () => {
  const folder = join(shared, "real/eclipse");

  test("are read whole", async () => {
    const host = idleHost({ locale: "en" });
    const names = readdirSync(folder);
    expect(names).toHaveLength(61);
    for (const name of names) {
      const { descriptor } = await host.install(join(folder, name));
      const file = readdirSync(join(folder, name)).find((entry) => entry.endsWith(".xml"));
      const xml = file ? readFileSync(join(folder, name, file), "utf8").replace(/<!--.*?-->/gs, "") : "";
      expect(descriptor.name).toBe(name);
      expect(descriptor.extensions).toHaveLength(xml.split(/<extension\s/).length - 1);
      expect(descriptor.extensionPoints).toHaveLength(xml.split(/<extension-point\s/).length - 1);
      if (!descriptor.fragmentHost) expect(descriptor.label).toMatch(/^[^%]/);
    }
    expect(host.bundle("org.eclipse.actf.ai.voice").descriptor.strings("ja")["VoicePreferencePage.name"]).toBe("音声");
  });

  test("inspect takes a fragment's label from the host beside it", async () => {
    const { stdout } = await runCli(["inspect", join(folder, "org.eclipse.update.core.linux"), "--json"]);
    expect(JSON.parse(stdout)).toMatchObject({
      version: "2.1.0",
      label: expect.stringMatching(/^[^%].*Linux/),
      provider: "Eclipse.org",
    });
  });

  test("eight resolve, and each of the others lacks what it is said to", async () => {
    const { host, errors } = await startHost({ bundles: [folder] });
    const resolved = host.bundles().filter(({ state }) => state !== "INSTALLED");
    expect(errors).toEqual([]);
    expect(resolved.map(({ name }) => name.replace("org.eclipse.", "")).sort()).toEqual(
      "core.boot core.jobs equinox.app equinox.common equinox.registry help.appserver osgi text".split(" "),
    );
    for (const { name, descriptor } of host.bundles().filter((bundle) => !resolved.includes(bundle))) {
      const lacking = [descriptor.fragmentHost ?? [], descriptor.requires].flat().filter((needed) => {
        const range = needed.scheme && /^\d/.test(needed.range) ? `>=${needed.range}` : needed.range;
        return !needed.optional && !resolved.includes(host.bundle(needed.name, range));
      });
      const reason = host.explain(name);
      expect(lacking.some((needed) => reason.includes(needed.name)) || reason.includes("osgi.ws="), reason).toBe(true);
    }
    expect(host.extensions.points().map(({ id }) => id)).toContain("org.eclipse.help.appserver.server");
  });
});
