import { crc32, deflateRawSync } from "node:zlib";

/** Little-endian numbers, each given as `[bytes, value]`. */
function numbers(...fields) {
  return Buffer.concat(
    fields.map(([width, value]) => {
      const bytes = Buffer.alloc(width);
      bytes.writeUIntLE(value, 0, width);
      return bytes;
    }),
  );
}

/** A zip file of any entries, also those that no honest tool would write. */
export function zipOf(entries) {
  const [files, listing] = [[], []];
  let position = 0;
  for (const entry of entries) {
    const [name, body] = [Buffer.from(entry.path), Buffer.from(entry.content ?? "")];
    const { method = 8, flags = 0, mode = 0, size = body.length, crc = crc32(body), extra = Buffer.alloc(0) } = entry;
    const packed = method === 8 ? deflateRawSync(body) : body;
    const { packedSize = packed.length } = entry;
    const sizes = numbers([4, crc], [4, packedSize], [4, size], [2, name.length], [2, extra.length]);
    const common = Buffer.concat([numbers([2, 20], [2, flags], [2, method], [4, 0]), sizes]);
    const place = numbers([6, 0], [2, 0], [2, mode], [4, position]);
    listing.push(Buffer.concat([numbers([4, 0x02014b50], [1, 20], [1, mode ? 3 : 0]), common, place, name, extra]));
    files.push(Buffer.concat([numbers([4, 0x04034b50]), common, name, extra, packed]));
    position += files.at(-1).length;
  }
  const directory = Buffer.concat(listing);
  const counts = numbers([4, 0], [2, entries.length], [2, entries.length]);
  const end = [numbers([4, 0x06054b50]), counts, numbers([4, directory.length], [4, position], [2, 0])];
  return Buffer.concat([...files, directory, ...end]);
}

/** A zip of `{ path: content }`. */
export const zipOfFiles = (files) => zipOf(Object.entries(files).map(([path, content]) => ({ path, content })));

/** The files of an OSGi bundle with these further headers. */
export function osgiBundle(name, ...headers) {
  return {
    "META-INF/MANIFEST.MF": [`Bundle-SymbolicName: ${name}`, "Bundle-Version: 1.0.0", ...headers, ""].join("\r\n"),
  };
}
