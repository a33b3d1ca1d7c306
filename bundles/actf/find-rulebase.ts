import { existsSync, readdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { BundleError, type Services } from "bundlehost";
import { suggest } from "./mistake.js";
import type { Tag } from "./tag.js";
import { readXml, type XmlElement } from "./xml-tree.js";

/** The file that a transition names: by its path, or by its own name if it lies in the same folder. */
export async function findRulebase(services: Services, tag: Tag, from: Tag): Promise<string> {
  const name = tag.required("rulebase", "pages.xml");
  const { file } = tag.location;
  if (from.optional("name") === name) return file;
  const path = tag.path("rulebase") as string;
  const direct = [path, `${path}.xml`].find((candidate) => existsSync(candidate) && statSync(candidate).isFile());
  if (direct) return direct;
  const names: string[] = [];
  for (const entry of readdirSync(dirname(file))
    .filter((entry) => /\.xml$/i.test(entry))
    .sort()) {
    // Whatever else lies there need not be a rulebase, nor even well-formed.
    const root = await tryXml(services, join(dirname(file), entry));
    if (root?.localName !== "rulebase") continue;
    const own = root.attributes.find(({ localName }) => localName === "name")?.value.trim();
    if (own === name) return root.location.file;
    names.push(own ?? entry);
  }
  const fix = suggest(name, names, "give the path of its file, or the actf:name of a rulebase in this folder");
  throw tag.problem("rulebase", `there is no rulebase ${name}`, fix);
}

async function tryXml(services: Services, file: string): Promise<XmlElement | undefined> {
  try {
    return await readXml(services, file);
  } catch (error) {
    if (error instanceof BundleError) return undefined;
    throw error;
  }
}
