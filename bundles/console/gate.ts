import { createHash, createHmac, timingSafeEqual } from "node:crypto";
import { BundleError } from "bundlehost";
import type { Connection } from "bundlehost.http";

const LOOPBACK = ["localhost", "127.0.0.1", "[::1]"];

/**
 * Decides who gets in. Data and changes need the token itself, in a header. A browser cannot send that header for the
 * page and its scripts, so a cookie opens those and nothing more: cookies also reach every other port of a host.
 */
export class Gate {
  /** The value of that cookie. */
  readonly pagePass: string;
  readonly #token: string;
  readonly #hosts: ReadonlySet<string>;

  constructor(token: string, hosts: readonly string[]) {
    this.#token = token;
    this.pagePass = createHmac("sha256", token).update("page").digest("base64url");
    this.#hosts = new Set([...LOOPBACK, ...hosts.map(hostnameOf)]);
  }

  isToken(text: string | undefined): boolean {
    return same(text ?? "", this.#token);
  }

  isPagePass(text: string | undefined): boolean {
    return same(text ?? "", this.pagePass);
  }

  requireToken(request: Request): void {
    if (this.isToken(/^bearer +(.*)$/i.exec(request.headers.get("authorization") ?? "")?.[1])) return;
    throw new BundleError("CONSOLE_TOKEN", "the console's token is missing or wrong", {
      fix: "send it in the header Authorization: Bearer <token>",
    });
  }

  /** Throws if the request was meant for another site (DNS rebinding), or made by one. */
  refuseForeign(request: Request, { serverAddress }: Connection): void {
    const host = request.headers.get("host") ?? "";
    const name = parseUrl(`http://${host}`)?.hostname ?? "";
    const ownAddress = serverAddress.includes(":") ? `[${serverAddress}]` : serverAddress;
    if (!this.#hosts.has(name) && name !== ownAddress) {
      throw new BundleError("CONSOLE_FOREIGN_HOST", `the console does not answer to the name "${name}"`, {
        fix: "if that name is yours, add it to hosts in the config of bundlehost.console",
      });
    }
    const origin = request.headers.get("origin");
    // Behind a proxy that ends TLS, the page's own origin is https.
    const ownOrigins = ["http", "https"].map((scheme) => parseUrl(`${scheme}://${host}`)?.origin);
    if (origin !== null && !ownOrigins.includes(origin)) {
      throw new BundleError("CONSOLE_FOREIGN_ORIGIN", "the console does not answer the pages of other sites", {
        fix: "behind a proxy, pass the Host header on unchanged",
      });
    }
  }
}

/** Takes a name as people write it: alone, with a port, or as a URL. */
function hostnameOf(text: string): string {
  const hostname = parseUrl(text.includes("://") ? text : `http://${text}`)?.hostname;
  if (hostname && !hostname.includes("*")) return hostname;
  throw new BundleError("CONSOLE_HOSTS_INVALID", `"${text}", under hosts, is not a host name`, {
    fix: "list each name in full, such as ops.example.org, and an IPv6 address in brackets",
  });
}

function parseUrl(text: string): URL | undefined {
  return URL.canParse(text) ? new URL(text) : undefined;
}

/** Digests have one length, so the time taken tells nothing of the secret. */
function same(given: string, secret: string): boolean {
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(given), digest(secret));
}
