const MAX_FRAMES = 500;

/**
 * The names of the functions that called the running code, or await it. V8's async stack trace tells, at no cost until
 * it is asked, where an AsyncLocalStorage would tax every promise of the app.
 */
export function functionsOnStack(): (string | null)[] {
  const { stackTraceLimit, prepareStackTrace } = Error;
  const holder: { stack?: (string | null)[] } = {};
  try {
    Error.stackTraceLimit = MAX_FRAMES;
    Error.prepareStackTrace = (_error, sites) => sites.map((site) => site.getFunctionName());
    Error.captureStackTrace(holder);
    return holder.stack ?? [];
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
    Error.prepareStackTrace = prepareStackTrace;
  }
}
