import type { BundleContext } from "bundlehost";
import { Route, type RouteHandler } from "bundlehost.http";
import { BASE, BODY_LIMIT } from "./operation.js";

export default {
  start(context: BundleContext): void {
    // Any request wakes this bundle, but only one for the API needs its code.
    let router: Promise<{ fetch: RouteHandler }> | undefined;
    const api: RouteHandler = async (request, connection) => {
      router ??= import("./router.js").then(({ createRouter }) => createRouter(context));
      return (await router).fetch(request, connection);
    };
    const signpost: RouteHandler = (request) =>
      /^\/api\/?$/.test(new URL(request.url).pathname)
        ? new Response(null, { status: 302, headers: { location: `${BASE}/openapi.json` } })
        : undefined;
    context.services.register(Route, api, { prefix: BASE, bodyLimit: BODY_LIMIT });
    context.services.register(Route, signpost, { prefix: "/api" });
  },
};
