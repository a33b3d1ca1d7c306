/** `await`, `return` and `Promise.all` call `then` with both handlers. A lone `then`, `catch` or `finally` does not. */
class WatchedPromise<T> extends Promise<T> {
  onAwait: (() => void) | undefined;

  // biome-ignore lint/suspicious/noThenProperty: it is a promise
  override then<A = T, B = never>(
    fulfilled?: ((value: T) => A | PromiseLike<A>) | null,
    rejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    const next = super.then(fulfilled, rejected) as WatchedPromise<A | B>;
    if (fulfilled && rejected) this.onAwait?.();
    else next.onAwait = this.onAwait;
    return next;
  }

  override finally(action?: (() => void) | null): Promise<T> {
    const { onAwait } = this;
    this.onAwait = undefined;
    const next = super.finally(action) as WatchedPromise<T>;
    this.onAwait = next.onAwait = onAwait;
    return next;
  }
}

/** A promise that settles as the given one does, and calls `onAwait` when it, or one derived from it, is awaited. */
export function whenAwaited<T>(promise: Promise<T>, onAwait: () => void): Promise<T> {
  const watched = new WatchedPromise<T>((resolve, reject) => promise.then(resolve, reject));
  watched.onAwait = onAwait;
  return watched;
}
