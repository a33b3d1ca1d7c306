import { BundleError } from "bundlehost";
import { readText } from "bundlehost/files";
import type { AddressFile } from "bundlehost.console";

const VERSION: AddressFile["version"] = 1;

export interface Address {
  /** With no slash at the end. */
  readonly url: string;
  readonly token: string;
}

/** Takes what is given, and the rest from the file that a running console leaves. It never guesses an address. */
export function findAddress(given: Partial<Address>, file: string): Address {
  if (!given.url) {
    const running = readAddress(file);
    if (running) return { url: running.url, token: given.token || running.token };
    throw new BundleError("CONSOLE_NO_HOST", "no running host with a console uses this data folder", {
      reason: `a running console leaves its address in ${file}`,
      fix: "start one with: bundlehost run --console\nor name its data folder with --data, or its address with --url and --token",
    });
  }
  const link = parseLink(given.url);
  const url = link.origin + link.pathname.replace(/(\/console)?\/*$/, "");
  const token = given.token || link.searchParams.get("token") || localToken(url, file);
  if (token) return { url, token };
  throw new BundleError("CONSOLE_NO_TOKEN", `there is no token for ${url}`, {
    fix: "set BUNDLEHOST_TOKEN, give --token, or give --url the whole link that the host logged",
  });
}

function parseLink(text: string): URL {
  const link = text.includes("://") ? text : `http://${text}`;
  if (/^https?:/i.test(link) && URL.canParse(link)) return new URL(link);
  throw new BundleError("CONSOLE_URL_INVALID", "the host's address is not an HTTP URL", {
    fix: "write it as http://127.0.0.1:8080",
  });
}

/** The token of the host here goes to that host only. */
function localToken(url: string, file: string): string | undefined {
  const running = readAddress(file);
  return running?.url === url ? running.token : undefined;
}

/** Gives `undefined` if no host runs: one that was killed leaves its file behind, and its port to anybody. */
function readAddress(file: string): Address | undefined {
  const refusal = (summary: string, fix: string): BundleError =>
    new BundleError("CONSOLE_ADDRESS_FILE", summary, { location: { file }, fix: `${fix}, or give --url and --token` });
  const damaged = (): BundleError => refusal("the file is damaged", "restart the host");

  let content: Record<string, unknown>;
  try {
    content = Object(JSON.parse(readText(file)));
  } catch (error) {
    // The parser's own message would quote the token.
    if (!(error instanceof BundleError)) throw damaged();
    if (error.code === "FILE_NOT_FOUND") return undefined;
    throw error;
  }
  const { version, pid, url, token } = content;
  if (typeof version === "number" && version > VERSION) {
    throw refusal(`a newer bundlehost wrote this file (version ${version})`, "upgrade bundlehost");
  }
  if (version !== VERSION || typeof url !== "string" || typeof token !== "string" || !(Number(pid) > 0))
    throw damaged();
  return isRunning(Number(pid)) ? { url, token } : undefined;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0); // Signal 0 only asks.
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}
