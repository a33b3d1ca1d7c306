import { createRequire } from "node:module";
import { join } from "node:path";
import type * as OpenTelemetry from "@opentelemetry/api";
import { workingFolder } from "../errors/bundle-error.js";
import { hostRequire } from "../files/installation.js";
import type { TraceCarrier } from "../tasks/meter.js";

type Api = typeof OpenTelemetry;
type Span = OpenTelemetry.Span;

const PACKAGE = "@opentelemetry/api";
/** Where every copy of the API keeps what an SDK has registered. */
const REGISTERED = Symbol.for("opentelemetry.js.api.1");
const globals = globalThis as { [REGISTERED]?: { readonly trace?: object } };

/** One thread's use of OpenTelemetry. Until an SDK is registered there, it loads nothing and does nothing. */
export class Traces implements TraceCarrier {
  readonly #missing: (() => void) | undefined;
  #api: Api | null | undefined;

  /** `missing` is called once if there is an SDK, but its API cannot be found. */
  constructor(missing?: () => void) {
    this.#missing = missing;
  }

  get isOn(): boolean {
    return globals[REGISTERED]?.trace !== undefined && this.#load() !== null;
  }

  /** By default, the parent is the active span. */
  begin(name: string, attributes: OpenTelemetry.Attributes, parent?: Span): Span | undefined {
    if (!this.isOn) return undefined;
    const { trace, context } = this.#api as Api;
    const within = parent ? trace.setSpan(context.active(), parent) : context.active();
    return trace.getTracer("bundlehost").startSpan(name, { attributes }, within);
  }

  fail(span: Span, message: string): void {
    span.setStatus({ code: (this.#api as Api).SpanStatusCode.ERROR, message });
  }

  activate<R>(span: Span, code: () => R): R {
    const { trace, context } = this.#api as Api;
    return context.with(trace.setSpan(context.active(), span), code);
  }

  current(): object | undefined {
    const span = this.isOn ? this.#api?.trace.getActiveSpan()?.spanContext() : undefined;
    return span && { traceId: span.traceId, spanId: span.spanId, traceFlags: span.traceFlags };
  }

  within<R>(span: object, code: () => R): R {
    if (!this.isOn) return code();
    const { trace, context } = this.#api as Api;
    return context.with(trace.setSpanContext(context.active(), span as OpenTelemetry.SpanContext), code);
  }

  #load(): Api | null {
    if (this.#api !== undefined) return this.#api;
    this.#api = null;
    // A host that is installed globally, or linked, does not see the app's packages.
    for (const require of [hostRequire, createRequire(join(workingFolder() ?? "/", "index.js"))]) {
      try {
        this.#api ??= require(PACKAGE) as Api;
      } catch {
        // The next place may have it.
      }
    }
    if (!this.#api) this.#missing?.();
    return this.#api;
  }
}
