import { BundleError } from "bundlehost";
import { parseYaml, readText } from "bundlehost/files";

const TOKEN = /\s*(?:"[^"\\\n]*(?:\\.[^"\\\n]*){0,10000}"|-?\d[\d.eE+-]*|true|false|null|[[\]{}:,])/y;

export function readData(file: string): unknown {
  const text = readText(file);
  if (text.trim() === "")
    throw new BundleError("ACTF_FILE_EMPTY", "the file is empty", {
      location: { file },
      fix: "save or export it again",
    });
  if (/^\s*<[^<]/.test(text)) {
    throw new BundleError("ACTF_MODEL_UNKNOWN", "this is XML or HTML, and is being checked as JSON", {
      location: { file },
      fix: 'use a rulebase with actf:model="mozdom"',
    });
  }
  if (/\.ya?ml$/i.test(file)) return parseYaml(text, file).value;
  try {
    return JSON.parse(text);
  } catch (error) {
    const { message } = error as Error;
    const lines = text.slice(0, faultOffset(text, message)).split(/\r\n?|\n/);
    throw new BundleError("ACTF_JSON_INVALID", "this is not valid JSON", {
      location: { file, line: lines.length, column: (lines.at(-1) as string).length + 1 },
      reason: message.replace(/ in JSON at position.*|, (\.\.\.)?".*/s, ""),
      fix: "JSON has double quotes, no comments, and no comma before a closing bracket",
    });
  }
}

/** V8 gives no position for an unexpected token: that is the first that is none of JSON's, or cannot follow the last. */
function faultOffset(text: string, message: string): number {
  const stated = /at position (\d+)/.exec(message)?.[1];
  if (stated) return Number(stated);
  let previous = "";
  let offset = 0;
  for (;;) {
    TOKEN.lastIndex = offset;
    const token = TOKEN.exec(text)?.[0].trimStart();
    if (!token || (/^[,:]?$/.test(previous) && /^[\]},:]/.test(token))) break;
    [previous, offset] = [token, TOKEN.lastIndex];
  }
  return text.length - text.slice(offset).trimStart().length;
}
