import { mkdir, open, rename, rm } from "node:fs/promises";
import { dirname } from "node:path";

/** The next content of a file, which is on disk and not yet in its place. */
export interface StagedFile {
  commit(): Promise<void>;
  discard(): Promise<void>;
}

/** A kill or a power cut at any moment leaves the old content or the new. By default only the owner can read it. */
export async function stageFile(file: string, content: string | Buffer, mode = 0o600): Promise<StagedFile> {
  await mkdir(dirname(file), { recursive: true });
  const draft = `${file}.tmp`;
  const discard = (): Promise<void> => rm(draft, { force: true });
  await discard();
  const handle = await open(draft, "wx", mode);
  try {
    await handle.writeFile(content);
    await handle.sync();
  } catch (error) {
    await discard();
    throw error;
  } finally {
    await handle.close();
  }
  const commit = async (): Promise<void> => {
    await rename(draft, file);
    if (process.platform === "win32") return;
    const folder = await open(dirname(file), "r");
    await folder.sync().finally(() => folder.close());
  };
  return { commit, discard };
}

export async function writeWhole(file: string, content: string | Buffer): Promise<void> {
  await (await stageFile(file, content)).commit();
}
