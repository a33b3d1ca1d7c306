import type { JsonSchema } from "bundlehost";
import type { Store, View } from "bundlehost.store";

export const BASE = "/api/v1";
export const BODY_LIMIT = 10_000_000;

export interface Call {
  readonly store: Store;
  readonly view: View;
  readonly request: Request;
  readonly address: string;
  /** Only those that the operation declares, and none that is empty. */
  readonly query: Readonly<Record<string, string | undefined>>;
  /** Of the answer. */
  readonly headers: Headers;
  param(name: string): string;
  /** A JSON object with none but the keys that the operation declares. The store checks the values. */
  body<T>(): T;
}

/** One route. The router and the OpenAPI document are both made from these. */
export interface Operation {
  readonly id: string;
  readonly method: "get" | "post" | "put" | "patch" | "delete";
  /** Below `BASE`, with parameters as `{name}`. */
  readonly path: string;
  readonly summary: string;
  /** Whether a visitor who is not logged in may call it. */
  readonly open?: boolean;
  readonly query?: Readonly<Record<string, JsonSchema>>;
  readonly body?: JsonSchema;
  /** Without one it answers 204. */
  readonly response?: JsonSchema;
  readonly creates?: boolean;
  run(call: Call): unknown;
}
