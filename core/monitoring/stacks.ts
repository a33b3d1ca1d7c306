const DEPTH = 40;

/** The stack of the running code, deep enough to reach through a library to its caller. */
export function stackHere(): { readonly stack?: string } {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = DEPTH;
  const error = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return error;
}
