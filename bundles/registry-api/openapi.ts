import type { JsonSchema } from "bundlehost";
import type { Catalogue } from "bundlehost.items";
import { BASE, type Operation } from "./operation.js";
import { FIXED_SCHEMAS, ref, TEXT } from "./schemas.js";
import { typeSchemas } from "./type-schemas.js";

const json = (schema: JsonSchema): object => ({ content: { "application/json": { schema } } });

export function statusOf({ response, creates }: Operation): number {
  if (!response) return 204;
  return creates ? 201 : 200;
}

function describe(operation: Operation): object {
  const { id, path, summary, open, query = {}, body, response } = operation;
  const inPath = [...path.matchAll(/{(\w+)}/g)].map(([, name]) => ({ name, in: "path", required: true, schema: TEXT }));
  const inQuery = Object.entries(query).map(([name, { description, ...schema }]) => ({
    name,
    in: "query",
    description,
    schema,
  }));
  return {
    operationId: id,
    summary,
    tags: [path.split("/")[1]],
    security: [...(open ? [{}] : []), { token: [] }, { session: [] }],
    parameters: [...inPath, ...inQuery],
    requestBody: body && { required: true, ...json(body) },
    responses: {
      [statusOf(operation)]: { description: "Done.", ...(response && json(response)) },
      default: { description: "Refused. The code says why.", ...json(ref("Error")) },
    },
  };
}

export function openApiDocument(operations: readonly Operation[], catalogue: Catalogue, base: string): object {
  const paths: Record<string, object> = {};
  for (const operation of operations)
    paths[operation.path] = { ...paths[operation.path], [operation.method]: describe(operation) };
  return {
    openapi: "3.1.0",
    info: { title: "Metadata registry", version: `1.0.0+${catalogue.fingerprint}` },
    servers: [{ url: base + BASE }],
    paths,
    components: {
      schemas: { ...FIXED_SCHEMAS, ...typeSchemas(catalogue) },
      securitySchemes: {
        token: { type: "http", scheme: "bearer" },
        session: { type: "apiKey", in: "cookie", name: "bundlehost_session" },
      },
    },
  };
}
