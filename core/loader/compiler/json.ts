import { messageOf } from "../../errors/bundle-error.js";
import { locate, syntaxError } from "../errors.js";
import type { Compiled } from "./types.js";

export function compileJson(file: string, text: string, bundle: string): Compiled {
  const fault = jsonFault(text);
  if (fault) throw syntaxError(bundle, { file, ...locate(text, fault.offset) }, fault.message, text);
  const flags = { isStrict: false, hasCommonjsExports: true, evaluates: false };
  const lists = { ambient: [], requests: [], imports: [], references: [], variables: [], exports: [], later: [] };
  return { format: "json", code: text, prelude: "", prefix: "", warnings: [], ...flags, ...lists };
}

/** What is wrong with a JSON text, and where; `undefined` if nothing is. */
function jsonFault(text: string): { message: string; offset: number } | undefined {
  const full = complaint(text);
  if (full === undefined) return undefined;
  const [, message = full, position] = /^(.*?)(?: at position (\d+).*|, (?:\.\.\.)?".*)$/s.exec(full) ?? [];
  if (position !== undefined) return { message, offset: Number(position) };

  // V8 gives no position for an unexpected token. It ends the shortest beginning of the text that has one.
  let low = 0;
  let high = text.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (complaint(text.slice(0, middle + 1))?.startsWith("Unexpected token")) high = middle;
    else low = middle + 1;
  }
  return { message, offset: low };
}

function complaint(text: string): string | undefined {
  try {
    JSON.parse(text);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}
