import { gzipSync } from "node:zlib";

/** A tar file of any entries, also those that no honest tool would write. */
export function tarOf(entries) {
  const blocks = entries.flatMap(({ path, content = "", flag = "0", target = "" }) => {
    const body = Buffer.from(content);
    const header = Buffer.alloc(512);
    const fields = {
      0: path,
      100: "644",
      124: body.length.toString(8),
      148: " ".repeat(8),
      156: flag,
      157: target,
      257: "ustar",
    };
    for (const [offset, text] of Object.entries(fields)) header.write(text, Number(offset));
    header.write(`${header.reduce((sum, byte) => sum + byte).toString(8)}\0`, 148);
    return [header, body, Buffer.alloc(-body.length & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

/** A `.tgz` of `{ path: content }`. */
export function archiveOf(files) {
  return gzipSync(tarOf(Object.entries(files).map(([path, content]) => ({ path, content }))));
}
