import { randomUUID } from "node:crypto";
import { mkdir, readdir, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import type { Context } from "./views.js";

/** Uploaded archives, each in a folder of its own, kept for as long as a bundle has one as its location. */
export class Uploads {
  readonly #context: Context;
  /** The names of the folders that a request is still working with. */
  readonly #held = new Set<string>();

  constructor(context: Context) {
    this.#context = context;
  }

  get #root(): string {
    return join(this.#context.dataFolder, "uploads");
  }

  /** Gives the path of the saved file, which is held until `release`. */
  async receive(fileName: string | undefined, content: ReadableStream<Uint8Array> | null): Promise<string> {
    const folder = randomUUID();
    const file = join(this.#root, folder, safeName(fileName ?? ""));
    this.#held.add(folder);
    try {
      await mkdir(dirname(file), { recursive: true });
      await writeFile(file, content ?? "");
    } catch (error) {
      await this.release(file);
      throw error;
    }
    return file;
  }

  release(file: string): Promise<void> {
    this.#held.delete(folderOf(file));
    return this.sweep();
  }

  async sweep(): Promise<void> {
    const root = this.#root;
    for (const folder of await readdir(root).catch(() => [])) {
      const used = this.#context.host.bundles().some(({ location }) => location && folderOf(location) === folder);
      if (!used && !this.#held.has(folder)) await rm(join(root, folder), { recursive: true, force: true });
    }
  }
}

function folderOf(file: string): string {
  return basename(dirname(file));
}

/** The operator's own name for the file, which errors quote, as far as any file system can take it. */
function safeName(name: string): string {
  const stem = name.replace(/\.(tgz|tar|tar\.gz|zip|jar)$/i, "").replace(/^\W+|[^\w.-]+/g, "_");
  return `${stem.slice(0, 80) || "upload"}${/\.(zip|jar)$/i.exec(name)?.[0] ?? ".tgz"}`;
}
