import { BundleError, type Services } from "bundlehost";
import { type ImportChoices, Importer, type ImportFile, type Upload } from "../content.js";
import { openImportFile } from "./import-file.js";

/** Opens a file, and finds the first importer that accepts it. */
export async function chooseImporter(
  source: string | Upload,
  choices: ImportChoices,
  services: Services,
): Promise<{ importer: Importer; file: ImportFile }> {
  const file = openImportFile(source, choices);
  await services.wake(Importer);
  // One in the sandbox cannot answer `accepts` at once, and its promise would pass for a yes.
  const importers = services.all(Importer, "(!(service.sandboxed=true))");
  let unreadable: BundleError | undefined;
  const importer = importers.find((candidate) => {
    try {
      return candidate.accepts(file);
    } catch (error) {
      if (!(error instanceof BundleError)) throw error;
      unreadable ??= error;
      return false;
    }
  });
  if (importer) {
    refuseUnheeded(importer, file);
    return { importer, file };
  }
  const isYaml = isMeantAsYaml(file);
  if (unreadable && isYaml) throw unreadable;
  const isBlank = !unreadable && file.text.replace(/^[ \t]*#.*$/gm, "").trim() === "";
  throw new BundleError("ITEMS_UNKNOWN_FORMAT", isBlank ? "this file is empty" : "this is not a file of items", {
    location: { file: file.path },
    reason: `the installed importers read:\n${importers.map(({ label }) => `- ${label}`).join("\n")}`,
    fix: isYaml
      ? 'begin the file with "items:", and list the items below it'
      : "save it in one of these formats, or install a bundle that reads its own",
  });
}

/** By its name or, as a pipe has none, by how its first line begins. */
function isMeantAsYaml({ path, bytes }: ImportFile): boolean {
  if (/\.(ya?ml|json)$/i.test(path)) return true;
  const start = new TextDecoder().decode(bytes.subarray(0, 4096)).replace(/^[ \t]*#.*$/gm, "");
  return /^\s*([[{]|---|- |(format|version|items|users|authorities|workgroups)\s*:)/i.test(start);
}

function refuseUnheeded({ label, choices: heeded = [] }: Importer, { path, choices }: ImportFile): void {
  for (const [name, value] of Object.entries(choices)) {
    if (value === undefined || heeded.some((choice) => choice === name)) continue;
    const flag = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    throw new BundleError("ITEMS_INVALID", `${flag} does not apply to ${label}`, {
      location: { file: path },
      fix: "leave it out",
    });
  }
}
