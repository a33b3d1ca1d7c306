import { mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { claim, liveClaims, release } from "../deploy/store/claims.js";
import { BundleError, displayPath, messageOf } from "../errors/bundle-error.js";

const KIND = "bundlehost-data";
const PATIENCE = 3_600_000;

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
    if (this.#temporary) release(this.#temporary);
    this.#temporary = undefined;
  }

  #makeTemporary(): string {
    // Looking for the claims of others removes those of hosts that were killed.
    if (!this.#temporary) liveClaims(tmpdir(), KIND, PATIENCE);
    this.#temporary ??= claim(tmpdir(), KIND);
    return this.#temporary;
  }
}
