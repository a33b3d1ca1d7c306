import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { BundleError, displayPath, messageOf } from "../errors/bundle-error.js";

/** The bundles' own folders: under the host's data folder, or else in a temporary one that lasts until it stops. */
export class DataFolders {
  #temporary: string | undefined;

  of(name: string, data: string | undefined): string {
    const folder = join(data ?? this.#makeTemporary(), "bundles", name.replaceAll("/", "+"));
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
    } catch (cause) {
      throw new BundleError("DATA_FOLDER_UNUSABLE", `the data folder ${displayPath(folder)} cannot be made`, {
        reason: messageOf(cause),
        fix: "give the host a data folder that it can write to",
        cause,
      });
    }
    return folder;
  }

  removeTemporary(): void {
    if (this.#temporary) rmSync(this.#temporary, { recursive: true, force: true, maxRetries: 3 });
    this.#temporary = undefined;
  }

  #makeTemporary(): string {
    this.#temporary ??= mkdtempSync(join(tmpdir(), "bundlehost-data-"));
    return this.#temporary;
  }
}
