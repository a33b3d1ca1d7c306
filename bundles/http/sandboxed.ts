// A sandboxed bundle's route shares its origin with the console and the app. It must neither learn a visitor's
// credentials for those, nor act in their name from a page.
import type { ServiceReference } from "bundlehost";

const CREDENTIALS = ["cookie", "authorization", "proxy-authorization"];
/** Others can reach beyond the one response, as a cookie does, or be an order to a proxy. */
const HARMLESS =
  /^(content-(type|language|disposition)|cache-control|etag|last-modified|location|vary|allow|retry-after|access-control-allow-(origin|methods|headers)|bundlehost-declined|x-(?!accel-|sendfile|lighttpd|litespeed|reproxy).*)$/;

export function isSandboxed({ properties }: ServiceReference): boolean {
  return properties["service.sandboxed"] === true;
}

export function withoutCredentials(request: Request): Request {
  const headers = new Headers(request.headers);
  for (const name of CREDENTIALS) headers.delete(name);
  // A copy made from the request would take its body from the routes that are asked later.
  const { url, method, body, signal } = request;
  return Object.defineProperty(new Request(url, { method, headers, body, duplex: "half" }), "signal", {
    value: signal,
  });
}

export function confined({ body, status, statusText, headers }: Response): Response {
  const kept = new Headers([...headers].filter(([name]) => HARMLESS.test(name)));
  kept.set("content-security-policy", "sandbox");
  kept.set("x-content-type-options", "nosniff");
  return new Response(body, { status, statusText, headers: kept });
}
