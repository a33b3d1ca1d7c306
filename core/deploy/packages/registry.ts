import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { BundleError } from "../../errors/bundle-error.js";
import type { PackageInfo, PackageUpdate } from "../../lifecycle/package-types.js";
import { isData } from "../../manifest/data.js";
import type { Manifest } from "../../manifest/types.js";
import { compareVersions, parseRange, parseSemver, type Version } from "../../manifest/version.js";
import type { Store } from "../store/store.js";
import type { Locked } from "./locked.js";
import { type NpmCall, runNpm } from "./npm-client.js";
import { checkName } from "./spec.js";

const KEYWORD = "bundlehost-bundle";
const MAX_RESULTS = 100;

/** What can be asked of the registry without fetching a package. */
export class Registry {
  readonly #store: Store;
  readonly #app: readonly string[];
  readonly #signal: AbortSignal | undefined;

  constructor(store: Store, app: readonly string[], signal: AbortSignal | undefined) {
    this.#store = store;
    this.#app = app;
    this.#signal = signal;
  }

  async search(text: string): Promise<PackageInfo[]> {
    const words =
      String(text)
        .slice(0, 200)
        .match(/[\p{L}\p{N}@][\p{L}\p{N}@/._-]*/gu) ?? [];
    const find = async (operands: readonly string[]): Promise<Record<string, unknown>[]> => {
      const command = ["search", `--searchlimit=${MAX_RESULTS}`];
      const found = await this.#ask({ purpose: "search the registry", command, operands });
      return (Array.isArray(found) ? found : []).filter(
        (one) => isData(one) && [one.keywords].flat().includes(KEYWORD),
      );
    };
    const found = await find([`keywords:${KEYWORD}`, ...words]);
    if (found.length > 0) return found.map(infoOf);
    // Private registries do not know the qualifier, and take all the words for one phrase.
    const matches = (one: Record<string, unknown>): boolean =>
      words.every((word) =>
        `${one.name} ${one.description} ${one.keywords}`.toLowerCase().includes(word.toLowerCase()),
      );
    return (await find([words[0] ?? KEYWORD])).filter(matches).map(infoOf);
  }

  async describe(name: string): Promise<PackageInfo & { versions: string[] }> {
    const { info, versions } = await this.#view(checkName(name));
    return { ...info, versions };
  }

  /** Neither version is ever older than the one that is locked. */
  async updateOf(name: string, { version, range = "latest" }: Locked): Promise<PackageUpdate> {
    const { info, versions, tags } = await this.#view(name);
    const isInRange = (one: string): boolean =>
      (range === "*" ? parseRange(">=0.0.0") : parseRange(range))?.(parseSemver(one) as Version) ?? false;
    // As for npm, the latest version is preferred to a higher one that is not yet released to all.
    const wanted = Object.hasOwn(tags, range) ? tags[range] : [info.version, ...versions].find(isInRange);
    const newer = (other: unknown): string =>
      typeof other === "string" && versions.includes(other) && compare(other, version) > 0 ? other : version;
    return { name, version, wanted: newer(wanted), latest: newer(info.version) };
  }

  async #view(name: string): Promise<{ info: PackageInfo; versions: string[]; tags: Record<string, unknown> }> {
    const answer = await this.#ask({ purpose: `look up ${name}`, command: ["view"], operands: [name] });
    const json: unknown = [answer].flat().at(-1);
    if (!isData(json) || !parseSemver(String(json.version)))
      throw new BundleError("PACKAGE_NOT_FOUND", `the registry has no latest version of ${name}`);
    const versions = [json.versions]
      .flat()
      .filter((one): one is string => typeof one === "string" && !!parseSemver(one));
    return { info: infoOf(json), versions: versions.sort((a, b) => compare(b, a)), tags: Object(json["dist-tags"]) };
  }

  #ask(call: NpmCall): Promise<unknown> {
    return this.#store.inDraft(async (folder) => {
      writeFileSync(join(folder, "package.json"), "{}");
      const command = [...call.command, "--json", "--prefer-online"];
      const text = await runNpm(folder, this.#app, { ...call, command, signal: this.#signal });
      try {
        return JSON.parse(text.trim() || "null");
      } catch {
        throw new BundleError("NPM_FAILED", `npm could not ${call.purpose}`, { reason: "its answer is not JSON" });
      }
    });
  }
}

function infoOf({ name, version, description, "dist-tags": tags }: Record<string, unknown>): PackageInfo {
  return {
    name: String(name),
    version: String(version ?? Object(tags).latest ?? ""),
    description: typeof description === "string" ? description : "",
  };
}

function compare(a: string, b: string): number {
  return compareVersions({ version: a } as Manifest, { version: b } as Manifest);
}
