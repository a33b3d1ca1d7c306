import { createHash, type KeyObject } from "node:crypto";
import { copyFileSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BundleError, displayPath } from "../../errors/bundle-error.js";
import { moveSync } from "../../files/whole-file.js";
import { packageJsonIn } from "../../loader/resolution/lookups.js";
import { readManifest } from "../../manifest/read.js";
import type { Manifest } from "../../manifest/types.js";
import { parseRange, parseSemver } from "../../manifest/version.js";
import { notFound } from "../layout.js";
import { missingModule } from "../missing-module.js";
import { resolveNpm } from "../npm.js";
import { findInNodeModules, statOf } from "../paths.js";
import type { Store } from "../store/store.js";
import { underPackages, writeTree } from "../store/trees.js";
import { type Unpacked, unpack } from "../unpack.js";
import {
  absentPeers,
  asksForSame,
  commitOf,
  type Dependencies,
  installDependencies,
  nameAt,
  resolveDependencies,
} from "./dependencies.js";
import { type Flags, keysOf, type Locked, type LockedDependency, PACKAGE_NAME } from "./locked.js";
import { type NpmCall, runNpm } from "./npm-client.js";
import { parseSpec, repositoryOf, type Spec } from "./spec.js";
import { readTarball, type Tarball, unsignedDependencies } from "./tarball.js";

export interface FetchSettings {
  readonly store: Store;
  /** The folders in which the app's `.npmrc` and packages are looked for. */
  readonly app: readonly string[];
  readonly trusted: readonly KeyObject[] | undefined;
  /** Whether the app shares a module by that name. */
  shares(name: string): boolean;
}

const TARBALL = "package.tgz";

/** Brings packages into the store, for one change. It asks npm only for what is not there yet. */
export class Fetcher {
  readonly #settings: FetchSettings;
  readonly #signal: AbortSignal;
  readonly #progress: (message: string) => void;
  /** By folder of the store. */
  readonly #tarballs = new Map<string, Tarball>();

  constructor(settings: FetchSettings, signal: AbortSignal, progress: (message: string) => void = () => {}) {
    this.#settings = settings;
    this.#signal = signal;
    this.#progress = progress;
  }

  /** Fetches what the spec means now, and fixes its dependencies. `earlier` gives what was locked under a name, and its flags. */
  async lock(
    given: Spec,
    earlier: (name: string) => { locked?: Locked; flags: Flags },
    allowsScripts: boolean,
  ): Promise<[string, Locked]> {
    const { store, trusted } = this.#settings;
    const subject = given.kind === "path" ? displayPath(given.text) : given.text;
    const spec = await this.#pin(given, allowsScripts);
    const { tarball, integrity } = await store.inDraft(async (draft) => {
      const file = await this.#download(draft, spec, subject, allowsScripts);
      const found = { tarball: readTarball(file, subject, trusted), integrity: integrityOf(file) };
      const { name, version } = found.tarball;
      if (spec.kind === "registry" && name !== spec.name)
        throw new BundleError("PACKAGE_INVALID", `${subject} holds another package, ${name}`);
      const key = keysOf(name, { version, integrity: found.integrity }).tarball;
      await store.folder(
        key,
        (folder) => moveSync(file, join(folder, TARBALL)),
        (folder) => holds(folder, found.integrity),
      );
      this.#tarballs.set(key, found.tarball);
      return found;
    });
    const { name, version } = tarball;
    const { locked: before, flags } = earlier(name);
    const isLatest = spec.kind === "registry" && (spec.range ?? "latest") === "latest";
    const origin = spec.kind === "registry" ? { range: isLatest ? `^${version}` : spec.range } : { from: spec.text };
    const locked = { version, integrity, ...origin, ...flags, ...(await this.#resolve(tarball, before, flags)) };
    this.#checkTree(name, locked);
    // As it would be read back, without the keys that are undefined.
    return [name, JSON.parse(JSON.stringify(locked))];
  }

  /** Installs no dependency, and runs no script. */
  async manifestOf(name: string, locked: Locked): Promise<Manifest> {
    const tarball = await this.tarballOf(name, locked);
    const { folder } = await unpack(this.#settings.store, tarball, labelOf(tarball), []);
    const manifest = readManifest(folder, { sandbox: locked.sandbox });
    const missing = locked.scripts && tarball.scripts.length > 0 ? undefined : missingModule(manifest);
    if (missing) throw missing;
    // A sandboxed bundle is wired to no other, and must not bring one along.
    return manifest.permissions ? { ...manifest, requires: [] } : manifest;
  }

  async tarballOf(name: string, locked: Locked): Promise<Tarball> {
    const { store, trusted } = this.#settings;
    const { version, integrity, from, scripts = false } = locked;
    const key = keysOf(name, locked).tarball;
    const known = this.#tarballs.get(key);
    if (known) return known;
    const subject = `${name} ${version}`;
    const fill = (folder: string): Promise<void> =>
      store.inDraft(async (draft) => {
        const file = await this.#download(draft, parseSpec(from ?? `${name}@${version}`), subject, scripts);
        if (integrityOf(file) !== integrity) throw wrongHash(subject, integrity, integrityOf(file));
        moveSync(file, join(folder, TARBALL));
      });
    const folder = await store.folder(key, fill, (one) => holds(one, integrity));
    const tarball = readTarball(join(folder, TARBALL), subject, trusted);
    if (tarball.name !== name || tarball.version !== version)
      throw new BundleError("PACKAGE_INVALID", `${subject} holds another package, ${tarball.name} ${tarball.version}`);
    this.#tarballs.set(key, tarball);
    return tarball;
  }

  /** Makes the folder that the bundle runs from, with its dependencies. */
  async install(name: string, locked: Locked): Promise<Unpacked> {
    const { store } = this.#settings;
    this.#checkTree(name, locked);
    const tarball = await this.tarballOf(name, locked);
    const keys = keysOf(name, locked);
    const subject = `${name} ${locked.version}`;
    for (const peer of locked.sandbox
      ? []
      : ["bundlehost", ...Object.keys(tarball.peers), ...absentPeers(locked.tree).keys()]) {
      const found = this.#inApp(peer);
      if (found) store.link(peer, found);
    }
    const uses = [join(store.root, keys.tarball)];
    const fill = (draft: string): Promise<void> => {
      this.#progress(`installing the dependencies of ${subject}`);
      const npm = (call: NpmCall): Promise<string> => this.#npm(draft, call, locked.scripts);
      return installDependencies(draft, npm, subject, locked, (one, pinned) => this.#fetchOne(one, pinned));
    };
    if (Object.keys(locked.tree ?? {}).length > 0) uses.push(await store.folder(keys.dependencies, fill));
    const packages = uses.slice(1).map((folder) => join(folder, "node_modules"));
    const unpacked =
      locked.scripts && tarball.scripts.length > 0
        ? await this.#build(tarball, keys.built, packages)
        : await unpack(store, tarball, labelOf(tarball), packages);
    return { folder: unpacked.folder, uses: [...uses, ...unpacked.uses] };
  }

  /** Throws unless the app has the package's peers, in their ranges. `bundles` are those that it requires. */
  async checkPeers(name: string, locked: Locked, bundles: readonly string[]): Promise<void> {
    const { peers, optionalPeers } = await this.tarballOf(name, locked);
    for (const [peer, range] of Object.entries(peers)) {
      if (
        bundles.includes(peer) ||
        this.#settings.shares(peer) ||
        Object.hasOwn(locked.tree ?? {}, `node_modules/${peer}`)
      )
        continue;
      const folder = this.#inApp(peer);
      const found = folder && String(packageJsonIn(folder)?.version);
      const version = found ? parseSemver(found) : undefined;
      if (
        folder
          ? !version || parseRange(range)?.({ ...version, prerelease: "" }) !== false
          : optionalPeers.includes(peer)
      )
        continue;
      throw new BundleError("PACKAGE_PEER_UNMET", `${name} ${locked.version} needs ${peer} ${range} from the app`, {
        reason: folder ? `the app has ${peer} ${found}` : `the app does not have ${peer}`,
        fix: `install that in the app, or choose another version of ${name}`,
      });
    }
  }

  async #fetchOne(name: string, { version, resolved, integrity }: LockedDependency): Promise<void> {
    const [spec, subject] = [parseSpec(resolved ?? `${name}@${version}`), `${name} ${version}`];
    if (spec.kind === "git") return;
    await this.#settings.store.inDraft(async (draft) => {
      const found = integrityOf(await this.#download(draft, spec, subject, false));
      if (integrity?.includes("sha512-") && !integrity.includes(found)) throw wrongHash(subject, integrity, found);
    });
  }

  /** A branch moves on, and another machine is to get the same files. */
  async #pin(spec: Spec, allowsScripts: boolean): Promise<Spec> {
    if (spec.kind !== "git" || !allowsScripts || this.#settings.trusted) return spec;
    const commit = await this.#settings.store.inDraft((draft) =>
      commitOf(draft, (call) => this.#npm(draft, call, true), spec.text),
    );
    const folder = /::path:.*$/.exec(spec.text)?.[0] ?? "";
    return commit ? { kind: "git", text: `${repositoryOf(spec.text)}#${commit}${folder}` } : spec;
  }

  async #download(draft: string, spec: Spec, subject: string, mayRunScripts: boolean): Promise<string> {
    const { trusted } = this.#settings;
    // No signature has been checked yet.
    const allowsScripts = mayRunScripts && !trusted;
    this.#progress(`fetching ${subject}`);
    const stats = spec.kind === "path" ? statOf(spec.text) : undefined;
    if (spec.kind === "path" && !stats) throw notFound(spec.text);
    if (stats?.isFile()) {
      copyFileSync(spec.text, join(draft, TARBALL));
      return join(draft, TARBALL);
    }
    writeFileSync(join(draft, "package.json"), "{}");
    const purpose = `fetch ${subject}`;
    const refuse = trusted ? unsignedScripts : scriptsNeeded;
    if (spec.kind === "git" && !allowsScripts) throw refuse(subject, "npm runs scripts to build what comes from git");
    if (stats && !allowsScripts && Object(Object(packageJsonIn(spec.text)).scripts).prepare) {
      const version = await this.#npm(draft, { purpose, command: ["--version"] });
      if (!(Number.parseInt(version, 10) >= 11))
        throw refuse(subject, "before version 11, npm always runs a folder's prepare script");
    }
    const command = ["pack", "--prefer-online", `--pack-destination=${draft}`];
    // Before version 11, npm reads a path as a URL.
    const isMisread = stats && /[#?%]/.test(spec.text);
    if (isMisread) symlinkSync(spec.text, join(draft, "folder"), "junction");
    const operands = [isMisread ? "./folder" : spec.text];
    await this.#npm(draft, { purpose, command, operands, runsScripts: allowsScripts }, allowsScripts);
    const file = readdirSync(draft).find((name) => name.endsWith(".tgz"));
    if (!file) throw new BundleError("NPM_FAILED", `npm could not ${purpose}`, { reason: "it wrote no file" });
    return join(draft, file);
  }

  async #resolve(
    { name, version, needs, peers }: Tarball,
    before: Locked | undefined,
    flags: Flags,
  ): Promise<Dependencies> {
    const { store, trusted, shares } = this.#settings;
    const subject = `${name} ${version}`;
    if (!needs.dependencies && !needs.optionalDependencies) return {};
    if (trusted) throw unsignedDependencies(subject, Object.keys(needs.dependencies ?? {}));
    if (before && asksForSame(before, needs)) return { ...needs, tree: before.tree };
    this.#progress(`resolving the dependencies of ${subject}`);
    const isProvided = (peer: string): boolean => peer === "bundlehost" || Object.hasOwn(peers, peer) || shares(peer);
    return store.inDraft((draft) =>
      resolveDependencies(draft, (call) => this.#npm(draft, call, flags.scripts), subject, needs, before, isProvided),
    );
  }

  #checkTree(name: string, { version, tree = {}, scripts }: Locked): void {
    const paths = Object.keys(tree);
    if (this.#settings.trusted && paths.length > 0) throw unsignedDependencies(`${name} ${version}`, paths.map(nameAt));
    const fromGit = paths.find((path) => tree[path]?.resolved && parseSpec(tree[path].resolved).kind === "git");
    if (fromGit && !scripts)
      throw scriptsNeeded(
        `${name} ${version}`,
        `its dependency ${nameAt(fromGit)} comes from git, and npm runs scripts to build that`,
      );
  }

  /** Scripts change the package's files, so its folder is named by what went into it. */
  async #build(tarball: Tarball, key: string, packages: readonly string[]): Promise<Unpacked> {
    const { store } = this.#settings;
    const { tree, path } = underPackages(store, packages, labelOf(tarball), tarball.entries);
    const folder = await store.folder(key, async (draft) => {
      writeTree(tree, draft, join(store.root, key));
      for (const script of tarball.scripts) {
        const purpose = `run the ${script} script of ${tarball.name} ${tarball.version}`;
        this.#progress(purpose.replace("run", "running"));
        // With scripts ignored, npm runs the one that is named, and not those before and after it.
        await this.#npm(join(draft, path, tarball.top), { purpose, command: ["run", script] }, true);
      }
    });
    return { folder: join(folder, path, tarball.top), uses: [folder] };
  }

  #npm(folder: string, call: NpmCall, allowsGit = false): Promise<string> {
    return runNpm(folder, this.#settings.app, { ...call, allowsGit, signal: this.#signal });
  }

  #inApp(name: string): string | undefined {
    if (name === "bundlehost") return resolveNpm("npm:bundlehost", []);
    if (!PACKAGE_NAME.test(name)) return undefined;
    return this.#settings.app.map((folder) => findInNodeModules(folder, name)).find(Boolean);
  }
}

function labelOf({ name, version }: Tarball): string {
  return `${name.replace("/", "+")}@${version}`;
}

function integrityOf(file: string): string {
  return `sha512-${createHash("sha512").update(readFileSync(file)).digest("base64")}`;
}

function holds(folder: string, integrity: string): boolean {
  return statOf(join(folder, TARBALL)) !== undefined && integrityOf(join(folder, TARBALL)) === integrity;
}

function wrongHash(subject: string, recorded: string, found: string): BundleError {
  return new BundleError("PACKAGE_HASH_MISMATCH", `${subject} is not what was recorded`, {
    reason: `its hash should be ${recorded}\nand is ${found}`,
    fix: "find out why its content has changed; if that is in order, add the package again",
  });
}

function scriptsNeeded(subject: string, reason: string): BundleError {
  return new BundleError("PACKAGE_SCRIPTS_NEEDED", `${subject} cannot be fetched without running its scripts`, {
    reason,
    fix: "if you trust it, allow them: --allow-scripts, or { scripts: true }",
  });
}

function unsignedScripts(subject: string, reason: string): BundleError {
  return new BundleError("SIGNATURE_MISSING", `${subject} would run code before any signature is checked`, {
    reason,
    fix: "add the archive of: bundlehost pack --sign <key>",
  });
}
