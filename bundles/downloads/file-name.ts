const MAX_BYTES = 150;

/** A name that every common file system takes, and that holds no path, control character or change of direction. */
export function fileName(title: string, extension: string): string {
  const characters = [...title.slice(0, MAX_BYTES).replace(/[\p{C}\s/\\:*?"<>|]+/gu, " ")];
  while (Buffer.byteLength(characters.join("")) > MAX_BYTES) characters.pop();
  const stem = characters.join("").replace(/^[ .-]+|[ .]+$/g, "") || "download";
  const isDevice = /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i.test(stem);
  return `${isDevice ? "_" : ""}${stem}.${extension}`;
}
