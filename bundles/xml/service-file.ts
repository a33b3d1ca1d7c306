import { fileURLToPath } from "node:url";
import { type Bundle, BundleError, type Location } from "bundlehost";
import { readText } from "bundlehost/files";

/** The factory classes that a file of `META-INF/services/` names, one a line; none if the bundle lacks the file. */
export async function factoryClasses<T>(bundle: Bundle, path: string, method: keyof T): Promise<(new () => T)[]> {
  const url = bundle.descriptor.find(path);
  if (!url) return [];
  const file = fileURLToPath(url);
  const classes: (new () => T)[] = [];
  const seen = new Set<string>();
  for (const [index, line] of readText(file)
    .split(/\r\n?|\n/)
    .entries()) {
    const entry = line.replace(/#.*/, "").trim();
    if (!entry || seen.has(entry)) continue;
    seen.add(entry);
    classes.push(await load<T>(bundle, entry, method, { file, line: index + 1 }));
  }
  return classes;
}

async function load<T>(bundle: Bundle, entry: string, method: keyof T, location: Location): Promise<new () => T> {
  const invalid = (reason: string): BundleError =>
    new BundleError("XML_FACTORY_INVALID", `${entry} is not a parser factory`, {
      bundle: bundle.name,
      location,
      reason,
      fix: "name a module of this bundle, as ./factory.ts for its default export or ./factory.ts:Name for another",
    });
  const [, path, name = "default"] = /^(.+\.[cm]?[jt]s)(?::([\w$]+))?$/.exec(entry) ?? [];
  if (!path) throw invalid("it is not the path of a JavaScript or TypeScript module, and a Java class cannot run here");
  if (!bundle.descriptor.find(path)) throw invalid("the bundle has no such file");
  const found = (await bundle.descriptor.import(path))[name];
  if (typeof found !== "function") throw invalid(`the module's export "${name}" is not a class`);
  if (!found.prototype || !(method in found.prototype)) throw invalid(`the class has no method ${String(method)}`);
  return found as new () => T;
}
