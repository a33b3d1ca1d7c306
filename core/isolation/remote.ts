type RemoteCall<T> = T extends (...args: infer Args) => infer Result
  ? (...args: Args) => Promise<Awaited<Result>>
  : unknown;

type RemoteMember<T> = T extends (...args: never[]) => unknown ? RemoteCall<T> : T;

/**
 * A service as it is seen from another thread: its methods return promises, and its data is a copy.
 *
 * @example
 * export const Hasher = token<Remote<{ hash(text: string): string }>>("hasher");
 * await host.services.use(Hasher, (hasher) => hasher.hash("text"));
 */
export type Remote<T> = RemoteCall<T> & { readonly [K in keyof T]: RemoteMember<T[K]> };
