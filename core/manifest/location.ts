import type { Location } from "../errors/bundle-error.js";
import type { Manifest } from "./types.js";

/** Where an error points when no line is at fault. A bundle defined in memory has no such place. */
export function manifestLocation({ file }: Pick<Manifest, "file">): Location | undefined {
  return file === undefined ? undefined : { file };
}
