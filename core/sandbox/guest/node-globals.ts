// The build puts these in the place of Node's globals, for the code that the guest shares with the worker.

export const Buffer = { isBuffer: (): boolean => false, prototype: Uint8Array.prototype };
export const process = { argv: [], env: {}, versions: { v8: "0" }, cwd: (): undefined => undefined };
