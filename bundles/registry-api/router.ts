import { type BundleContext, BundleError } from "bundlehost";
import { decodeText } from "bundlehost/files";
import { basePath, type Connection } from "bundlehost.http";
import { isRecord } from "bundlehost.items";
import { Store, StoreError } from "bundlehost.store";
import { Hono } from "hono";
import { openApiDocument, statusOf } from "./openapi.js";
import { BASE, type Operation } from "./operation.js";
import { ACCOUNT_OPERATIONS } from "./operations/accounts.js";
import { GROUP_OPERATIONS } from "./operations/groups.js";
import { HISTORY_OPERATIONS } from "./operations/history.js";
import { ITEM_OPERATIONS } from "./operations/items.js";
import { REVIEW_OPERATIONS } from "./operations/reviews.js";
import { TYPE_OPERATIONS } from "./operations/types.js";
import { invalid } from "./paging.js";

const OPERATIONS: readonly Operation[] = [
  ...ITEM_OPERATIONS,
  ...HISTORY_OPERATIONS,
  ...REVIEW_OPERATIONS,
  ...TYPE_OPERATIONS,
  ...GROUP_OPERATIONS,
  ...ACCOUNT_OPERATIONS,
  {
    id: "getOpenApi",
    method: "get",
    path: "/openapi.json",
    summary: "Get this document, for the types installed now",
    open: true,
    response: { type: "object" },
    run: ({ view, request }) => openApiDocument(OPERATIONS, view.catalogue, basePath(request)),
  },
];

function answer(status: number, body: unknown, headers = new Headers()): Response {
  // What is answered depends on who asks.
  headers.set("cache-control", "no-store");
  headers.set("x-content-type-options", "nosniff");
  if (status === 401) headers.set("www-authenticate", "Bearer");
  return status === 204 ? new Response(null, { status, headers }) : Response.json(body, { status, headers });
}

/** Leaves out `reason`, which may name the server's files. */
function refusal(status: number, error: BundleError, headers?: Headers): Response {
  const { code, summary: message, fix, cause } = error;
  const problems = error instanceof StoreError && Object.keys(error.problems).length > 0 ? error.problems : undefined;
  const mistakes = (Array.isArray(cause) ? (cause as BundleError[]) : undefined)?.map((mistake) => ({
    code: mistake.code,
    message: mistake.summary,
    line: mistake.location?.line,
    column: mistake.location?.column,
    reason: mistake.reason,
    fix: mistake.fix,
  }));
  return answer(status, { error: { code, message, fix, problems, mistakes } }, headers);
}

/** A misspelt filter or key would otherwise be passed over, and the answer look right. */
function refuseUnknown(keys: Iterable<string>, known: object): void {
  const names = Object.keys(known);
  for (const key of keys)
    if (!names.includes(key)) throw invalid(key, `is not known here; there are ${names.join(", ") || "none"}`);
}

function queryOf({ query = {} }: Operation, request: Request): Record<string, string> {
  const parameters = new URL(request.url).searchParams;
  refuseUnknown(parameters.keys(), query);
  const repeated = Object.keys(query).find((name) => parameters.getAll(name).length > 1);
  if (repeated) throw invalid(repeated, "can be given only once");
  return Object.fromEntries([...parameters].filter(([, value]) => value !== ""));
}

async function bodyOf({ body: schema }: Operation, request: Request): Promise<unknown> {
  if (!schema) return undefined;
  const bytes = Buffer.from(await request.arrayBuffer());
  let body: unknown;
  try {
    body = JSON.parse(decodeText(bytes, "body"));
  } catch (error) {
    throw invalid(
      "body",
      `must be JSON in UTF-8: ${error instanceof BundleError ? error.summary : (error as Error).message}`,
    );
  }
  if (!isRecord(body)) throw invalid("body", "must be a JSON object");
  if (isRecord(schema.properties)) refuseUnknown(Object.keys(body), schema.properties);
  return body;
}

async function perform(
  context: BundleContext,
  operation: Operation,
  request: Request,
  { address, param }: { address: string; param(name: string): string },
): Promise<Response> {
  // The store is not held while a body arrives, so that a slow client does not hold up its reload.
  const body = await bodyOf(operation, request).catch((error: unknown) => error);
  return context.services.use(Store, async (store) => {
    const view = await store.viewFor(request);
    if (!operation.open && !view.user) {
      throw new StoreError("LOGIN_REQUIRED", "you must be logged in to do this", {
        fix: "send the header: Authorization: Bearer <token>",
      });
    }
    if (body instanceof Error) throw body;
    const headers = new Headers();
    const query = queryOf(operation, request);
    const result = await operation.run({
      store,
      view,
      request,
      address,
      query,
      headers,
      param,
      body: <T>() => body as T,
    });
    return answer(statusOf(operation), result, headers);
  });
}

export function createRouter(context: BundleContext): Hono<{ Bindings: Connection }> {
  const app = new Hono<{ Bindings: Connection }>({ strict: false });
  const pattern = (path: string): string => BASE + path.replace(/{(\w+)}/g, ":$1");
  for (const operation of OPERATIONS) {
    app.on(operation.method, pattern(operation.path), ({ req, env }) =>
      perform(context, operation, req.raw, { address: env.clientAddress, param: (name) => req.param(name) ?? "" }),
    );
  }
  for (const path of new Set(OPERATIONS.map((operation) => operation.path))) {
    const allow = OPERATIONS.flatMap((one) => (one.path === path ? one.method.toUpperCase() : [])).join(", ");
    const error = new BundleError("API_METHOD", `this path takes only ${allow}`);
    app.all(pattern(path), () => refusal(405, error, new Headers({ allow })));
  }
  app.get(BASE, (call) => call.redirect(`${BASE}/openapi.json`));
  app.notFound(({ req }) => {
    const fix = `see ${basePath(req.raw)}${BASE}/openapi.json`;
    return refusal(404, new BundleError("API_PATH", "the API has no such path", { fix }));
  });
  app.onError((error) => {
    // Anything else is a fault, which the server logs.
    if (!(error instanceof BundleError)) throw error;
    const status = error instanceof StoreError ? error.status : 503;
    if (status === 503) context.log.error({ err: error }, error.message);
    return refusal(status, error);
  });
  return app;
}
