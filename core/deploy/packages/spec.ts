import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { fileURLToPath } from "node:url";
import { BundleError } from "../../errors/bundle-error.js";
import { fullPath } from "../../files/working-folder.js";
import { PACKAGE_NAME } from "./locked.js";

/** Where a package is to come from. `text` is what npm gets. */
export type Spec =
  | { readonly kind: "registry"; readonly text: string; readonly name: string; readonly range: string | undefined }
  | { readonly kind: "path" | "url" | "git"; readonly text: string };

const MAX_LENGTH = 2048;
const TARBALL = /\.(tgz|tar|tar\.gz)$/i;
const RANGE = /^[\w^~*<>=][\w.^~*<>=|+ -]*$/;
const GIT = /^(git(\+\w+)?:|ssh:|https?:|github:|gitlab:|bitbucket:|git@|\w[\w.-]*\/[\w.-]+(#|$))/;

export function parseSpec(given: unknown): Spec {
  const text = typeof given === "string" ? given.trim().replace(/^npm:/, "") : "";
  if (text === "" || text.length > MAX_LENGTH || text.startsWith("-") || /\p{Cc}/u.test(text)) throw invalid(text);
  if (URL.canParse(text) && (new URL(text).password || (/^(git\+)?https?:/.test(text) && new URL(text).username))) {
    throw new BundleError("PACKAGE_SPEC_INVALID", "the address of a package cannot hold a user or a password", {
      reason: "it would be written to the record of packages and the lockfile",
      fix: "put the credentials in .npmrc, or in git's own settings",
    });
  }
  if (/^https?:\/\/[^#]+$/.test(text) && TARBALL.test(text.replace(/\?.*/, ""))) return { kind: "url", text };
  if (/^(\.|~\/|file:)/.test(text) || isAbsolute(text) || (TARBALL.test(text) && !text.includes(":")))
    return { kind: "path", text: pathOf(text) };
  const [, name = "", range] = /^(@?[^@]+)(?:@(.+))?$/.exec(text) ?? [];
  if (PACKAGE_NAME.test(name) && (range === undefined || (RANGE.test(range) && !/ -\S/.test(range))))
    return { kind: "registry", text, name, range };
  if (GIT.test(text)) return { kind: "git", text };
  throw invalid(text);
}

/** A git address without its branch or commit. */
export function repositoryOf(address: string): string {
  return address.replace(/#.*/, "");
}

/** Whether a package with this `from` came from where the spec leads. */
export function isOrigin({ kind, text }: Spec, from: string | undefined): boolean {
  if (kind === "registry" || from === undefined) return kind === "registry" && from === undefined;
  return kind === "git" ? repositoryOf(from) === repositoryOf(text) : from === text;
}

export function checkName(name: unknown): string {
  if (typeof name === "string" && name.length <= MAX_LENGTH && PACKAGE_NAME.test(name)) return name;
  throw new BundleError("PACKAGE_SPEC_INVALID", `${quoted(String(name))} is not the name of an npm package`, {
    fix: "write it without a version, such as acme-weather",
  });
}

function pathOf(text: string): string {
  try {
    if (text.startsWith("file://") && URL.canParse(text) && !new URL(text).host) return fileURLToPath(text);
  } catch {
    throw invalid(text);
  }
  const path = text.replace(/^file:/, "");
  return path.startsWith("~/") ? join(homedir(), path.slice(2)) : fullPath(path);
}

function invalid(text: string): BundleError {
  return new BundleError("PACKAGE_SPEC_INVALID", `${quoted(text)} does not name a package to fetch`, {
    reason: text.startsWith("-") ? "it begins with a dash, as an option does" : undefined,
    fix: "write a name such as acme-weather or acme-weather@^2, a path beginning with ./, or a URL",
  });
}

function quoted(text: string): string {
  return JSON.stringify(text.slice(0, 200));
}
