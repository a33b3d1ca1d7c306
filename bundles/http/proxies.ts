import type { IncomingMessage } from "node:http";
import { BlockList, isIP } from "node:net";
import { BundleError, type Logger } from "bundlehost";

/** Knows whose forwarding headers to believe. */
export class Proxies {
  readonly #trusted = new BlockList();
  readonly #log: Logger;
  #shouldWarn: boolean;

  constructor(ranges: readonly string[], log: Logger) {
    this.#log = log;
    this.#shouldWarn = ranges.length === 0;
    for (const range of ranges) {
      const [, address = "", bits] = /^([^/]*)(?:\/(\d+))?$/.exec(range.trim()) ?? [];
      try {
        if (bits === undefined) this.#trusted.addAddress(address, familyOf(address));
        else this.#trusted.addSubnet(address, Number(bits), familyOf(address));
      } catch {
        throw new BundleError("HTTP_PROXY_INVALID", `"${range}", under trustedProxies, is not an IP address or range`, {
          fix: "write it as 127.0.0.1, ::1 or 10.0.0.0/8",
        });
      }
    }
  }

  clientOf({ socket, headers }: IncomingMessage): { address: string; isSecure: boolean } {
    let address = plainAddress(socket.remoteAddress);
    const { "x-forwarded-for": hops, "x-forwarded-proto": scheme } = headers;
    const isEncrypted = "encrypted" in socket;
    if (!(hops || scheme) || !this.#trusts(address)) {
      if (hops) this.#warnOnce(address);
      return { address, isSecure: isEncrypted };
    }
    // Each proxy adds its peer at the end. What stands before the first untrusted address, that client may have made up.
    for (const hop of String(hops).split(",").reverse()) {
      const before = plainAddress(hop.trim().replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2"));
      if (!isIP(before)) break;
      address = before;
      if (!this.#trusts(address)) break;
    }
    return { address, isSecure: scheme ? /^(https|wss)\b/i.test(String(scheme)) : isEncrypted };
  }

  #trusts(address: string): boolean {
    return isIP(address) !== 0 && this.#trusted.check(address, familyOf(address));
  }

  #warnOnce(peer: string): void {
    if (!this.#shouldWarn) return;
    this.#shouldWarn = false;
    this.#log.warn(
      `X-Forwarded-For from ${peer} is ignored. If that is your proxy, add it to trustedProxies in the config of ` +
        "bundlehost.http: until then all its clients count as one, also for failed log-ins.",
    );
  }
}

/** A socket that takes both kinds of address gives 127.0.0.1 as ::ffff:127.0.0.1. */
export function plainAddress(address = ""): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, "");
}

function familyOf(address: string): "ipv4" | "ipv6" {
  return address.includes(":") ? "ipv6" : "ipv4";
}
