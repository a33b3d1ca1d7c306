import { createReadStream, type Stats } from "node:fs";
import { mkdir, readdir, rm, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import type { BundleContext } from "bundlehost";
import { replaceFile } from "bundlehost/files";
import { JobStorage, Quota, type StoredFile } from "bundlehost.jobs";

/** The sweep touches nothing else, since the folder may hold other things. */
const OUR_FILES = /\.result(\.part|\.[\da-f]+\.tmp)?$/;

class FolderStorage implements JobStorage {
  readonly #folder: string;
  readonly #quota: Quota;

  constructor(folder: string, maxBytes: number) {
    this.#folder = folder;
    this.#quota = new Quota(maxBytes, async () => {
      let used = 0;
      for await (const [, { size }] of this.#files()) used += size;
      return used;
    });
  }

  async write(name: string, content: AsyncIterable<Uint8Array>): Promise<void> {
    await mkdir(this.#folder, { recursive: true });
    await replaceFile(this.#path(name), this.#quota.meter(content), { mode: 0o600 });
  }

  async read(name: string): Promise<StoredFile | undefined> {
    const path = this.#path(name);
    const stats = await stat(path).catch(ifMissing);
    // Sent chunks stay in memory until the next collection, which small ones bring on sooner.
    const chunks = (): AsyncIterator<Buffer> =>
      createReadStream(path, { highWaterMark: 16_384 })[Symbol.asyncIterator]();
    const content = { [Symbol.asyncIterator]: chunks };
    return stats && { size: stats.size, content };
  }

  remove(name: string): Promise<void> {
    return rm(this.#path(name), { force: true });
  }

  async sweep(age: number): Promise<void> {
    for await (const [path, { mtimeMs }] of this.#files()) {
      if (mtimeMs < Date.now() - age) await rm(path, { force: true });
    }
  }

  async *#files(): AsyncGenerator<[path: string, stats: Stats]> {
    for (const name of (await readdir(this.#folder).catch(ifMissing)) ?? []) {
      if (!OUR_FILES.test(name)) continue;
      const path = join(this.#folder, name);
      const stats = await stat(path).catch(ifMissing);
      if (stats) yield [path, stats];
    }
  }

  #path(name: string): string {
    return join(this.#folder, `${encodeURIComponent(name)}.result`);
  }
}

function ifMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== "ENOENT") throw error;
}

export default {
  start(context: BundleContext<{ readonly folder?: string; readonly maxBytes: number }>): void {
    const { folder = context.dataFolder, maxBytes } = context.config;
    context.services.register(JobStorage, new FolderStorage(resolve(folder), maxBytes));
  },
};
