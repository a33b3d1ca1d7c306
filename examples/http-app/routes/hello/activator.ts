import type { BundleContext } from "bundlehost";

// Change this and save, while the app serves.
const GREETING = "Hello";

function hello(request: Request): Response {
  const name = new URL(request.url).searchParams.get("name") ?? "world";
  return new Response(`${GREETING}, ${name}\n`);
}

export default {
  start(context: BundleContext): void {
    context.services.register("http.route", hello, { prefix: "/hello" });
  },
};
