import type { BundleError } from "../errors/bundle-error.js";
import { FolderCode } from "../loader/folder-code.js";
import type { SourceFiles } from "../loader/source-files.js";
import type { CodeHooks, Revision } from "../loader/types.js";
import { unpackThrown } from "./parcel.js";
import type { CodeOperations } from "./protocol.js";
import type { StandIns } from "./stand-ins.js";

/** Serves a worker the code of its revision, and of those that it is wired to. */
export function codeOperations(
  own: Revision,
  ownFiles: SourceFiles,
  hooks: CodeHooks,
  standIns: StandIns,
): CodeOperations {
  const revisions = [own];
  const at = (index: number): Revision => revisions[index] as Revision;
  const numberOf = (revision: Revision): number =>
    revisions.includes(revision) ? revisions.indexOf(revision) : revisions.push(revision) - 1;
  const filesAt = (index: number): SourceFiles => (index === 0 ? ownFiles : (at(index).code as FolderCode).files);

  return {
    revision: (index) => ({
      manifest: at(index).source.manifest,
      wires: [...at(index).wires].map(([name, revision]) => [name, numberOf(revision)]),
      hasFiles: index === 0 || at(index).code instanceof FolderCode,
    }),
    find: (index, path, importer) => filesAt(index).find(path, importer),
    findPackage: (index, specifier, importer, syntax) => filesAt(index).findPackage(specifier, importer, syntax),
    compiled(index, file) {
      const compiled = filesAt(index).compiled(file);
      filesAt(index).readAhead(file);
      return compiled;
    },
    async exports(index) {
      const exports = await at(index).code.exports();
      return exports && standIns.lend(at(index).source.manifest.name, exports);
    },
    report: (error) => hooks.report(unpackThrown(error) as BundleError),
  };
}
