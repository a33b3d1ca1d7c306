import { BundleError } from "../../errors/bundle-error.js";
import type { Bridge, Failure, Guest, Questions } from "../protocol.js";

/** The relay has put it there. Nothing depends on hiding it, as the relay and the host check all that comes through. */
export const bridge = Reflect.get(globalThis, "bridge") as Bridge & Partial<Guest>;
Reflect.deleteProperty(globalThis, "bridge");

export function ask<K extends keyof Questions>(name: K, ...args: Parameters<Questions[K]>): ReturnType<Questions[K]> {
  const { answer, failure } = JSON.parse(bridge.ask(JSON.stringify([name, ...args])));
  if (failure) throw errorOf(failure);
  return answer;
}

export function errorOf({ code, summary, ...details }: Failure): BundleError {
  return new BundleError(code, summary, details);
}
