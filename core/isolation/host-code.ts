import { BundleError } from "../errors/bundle-error.js";
import { FolderCode } from "../loader/folder-code.js";
import type { SourceFiles } from "../loader/source-files.js";
import type { CodeHooks, Revision } from "../loader/types.js";
import { hideSecrets, secretsOf } from "../manifest/secrets.js";
import type { Manifest } from "../manifest/types.js";
import { unpackThrown } from "./parcel.js";
import type { CodeOperations, FilesData } from "./protocol.js";
import { splitShared } from "./shared-objects.js";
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
  const sharedObjects = [...(ownFiles.shared?.values() ?? [])].flatMap(({ name, file }) => (file ? [] : name));
  /** Loans are weak, so this is what keeps them alive. */
  const lent: object[] = [];
  const served: SourceFiles[] = [];
  const filesAt = (number: number): SourceFiles => served[number] as SourceFiles;
  const serve = (files: SourceFiles | undefined): FilesData | undefined =>
    files && {
      number: served.includes(files) ? served.indexOf(files) : served.push(files) - 1,
      owner: files.owner,
      sharedObjects,
    };

  return {
    revision(index) {
      const { source, wires, code } = at(index);
      return {
        manifest: source.manifest,
        wires: [...wires].map(([name, revision]) => [name, numberOf(revision)]),
        files: serve(index === 0 ? ownFiles : code instanceof FolderCode ? code.files : undefined),
      };
    },
    find(files, specifier, importer, syntax) {
      const target = filesAt(files).find(specifier, importer, syntax);
      return { target, workspace: serve(filesAt(files).workspaceOf(target)) };
    },
    hasTypes: (files, specifier, importer) => filesAt(files).hasTypes(specifier, importer),
    isCommonjsToTsc: (files, file) => filesAt(files).isCommonjsToTsc(file),
    compiled(files, file) {
      const compiled = filesAt(files).compiled(file);
      filesAt(files).readAhead(file);
      return compiled;
    },
    read: (files, file) => filesAt(files).read(file),
    async exports(index) {
      const exports = await at(index).code.exports();
      return exports && standIns.lend(at(index).source.manifest.name, exports);
    },
    sharedObject(name) {
      const { members, refused } = splitShared(
        own.source.manifest.name,
        name,
        ownFiles.shared?.get(name)?.exports as object,
      );
      lent.push(members);
      return { members: standIns.lend(name, members), refused };
    },
    report: (error) => hooks.report(withoutSecrets(unpackThrown(error) as BundleError, own.source.manifest)),
    printed: (level, text) => hooks.meter?.printed(level, text),
  };
}

/** A worker cannot mask its own errors, as only the host has noted which of its config's texts are secret. */
function withoutSecrets(error: BundleError, manifest: Manifest): BundleError {
  const hidden = (text: string): string => hideSecrets(text, secretsOf(manifest));
  if (hidden(error.message) === error.message) return error;
  const { code, summary, reason, bundle, location, fix, cause } = error;
  return new BundleError(code, hidden(summary), { bundle, location, fix, cause, reason: reason && hidden(reason) });
}
