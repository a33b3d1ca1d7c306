// What the rest of the core knows of monitoring. A host without metrics has none of these objects.

export type LogLevel = "debug" | "info" | "warn" | "error";

/** Takes the numbers of one revision. It does not refer to that revision, so whatever keeps it keeps no code in memory. */
export interface Meter {
  /** The revision's worker has written this to its `console`. */
  printed(level: LogLevel, text: string): void;
  /** One of its threads keeps its kilobytes in `gauge`, until the function that this gives is called. */
  addThread(gauge: Int32Array): () => void;
  readonly traces: TraceCarrier;
}

/** Takes OpenTelemetry's active span from one thread to another. */
export interface TraceCarrier {
  current(): object | undefined;
  within<R>(span: object, code: () => R): R;
}

/** One call of a service or of a listener, while it is under way. */
export interface Measurement {
  /** Present if the call is traced. Runs code with the call's span as the active one. */
  readonly within: (<R>(code: () => R) => R) | undefined;
  /** `end` follows. */
  fail(error: unknown): void;
  end(): void;
}

/** A service or a listener. */
export interface Measured {
  readonly name: string;
  readonly owner: { readonly meter?: Meter | undefined } | undefined;
  /** Where the recorder has found that its numbers go. */
  row?: object;
}

/** Where a call is made. */
export interface Origin {
  readonly meter?: Meter | undefined;
  readonly measurement?: Measurement | undefined;
}

/** Measures the calls of one host. */
export interface Recorder {
  /** Stands for the app as a provider. */
  readonly app: Meter;
  begin(kind: "use" | "hook", service: Measured, origin: Origin | undefined): Measurement;
  /** For one callback that has several services, or none, and whose time is thus no provider's. */
  beginShared(services: readonly Measured[], origin: Origin | undefined): Measurement;
  /** A call has waited for these since that `performance.now()`. */
  held(services: readonly Measured[], since: number, origin: Origin | undefined): void;
}
