import type { Compiled } from "../loader/compile.js";
import { FolderCode } from "../loader/folder-code.js";
import type { Syntax } from "../loader/packages.js";
import { SourceFiles } from "../loader/source-files.js";
import type { CodeHooks, Exporter, Namespace } from "../loader/types.js";
import type { Manifest } from "../manifest/types.js";
import type { Channel } from "./channel.js";
import { packThrown } from "./parcel.js";
import type { CodeOperations, RevisionData } from "./protocol.js";
import type { StandIns } from "./stand-ins.js";

/** In the worker: the code of its own revision. What that imports of other bundles is evaluated here too, as a copy. */
export function linkInWorker(
  channel: Channel<CodeOperations>,
  standIns: StandIns,
  currentCall: CodeHooks["currentCall"],
): { manifest: Manifest; code: FolderCode } {
  const report: CodeHooks["report"] = (error) => channel.callBlocking("report", packThrown(error));
  const revisions = new Map<number, Exporter>();

  const link = (index: number, { manifest, wires, hasFiles }: RevisionData): Exporter["code"] => {
    if (hasFiles) {
      const revision = { wires: new Map(wires.map(([name, other]) => [name, revisionAt(other)])) };
      return new FolderCode(manifest, new HostFiles(manifest.name, index, channel), revision, { report, currentCall });
    }
    return {
      async exports() {
        const handle = await channel.call("exports", index);
        return handle && (standIns.borrow(handle) as Namespace);
      },
    };
  };

  const revisionAt = (index: number): Exporter => {
    const known = revisions.get(index);
    if (known) return known;
    const data = channel.callBlocking("revision", index);
    let code: Exporter["code"] | undefined;
    const revision = {
      source: data,
      get code(): Exporter["code"] {
        code ??= link(index, data);
        return code;
      },
    };
    revisions.set(index, revision);
    return revision;
  };

  const { source, code } = revisionAt(0);
  return { manifest: source.manifest, code: code as FolderCode };
}

/** The files of a revision, as the host remembers them. */
class HostFiles extends SourceFiles {
  readonly #revision: number;
  readonly #channel: Channel<CodeOperations>;
  readonly #modules = new Map<string, Compiled>();

  constructor(bundle: string, revision: number, channel: Channel<CodeOperations>) {
    super(bundle);
    this.#revision = revision;
    this.#channel = channel;
  }

  override find(path: string, importer: string): string | undefined {
    return this.#channel.callBlocking("find", this.#revision, path, importer);
  }

  override findPackage(specifier: string, importer: string, syntax: Syntax): string {
    return this.#channel.callBlocking("findPackage", this.#revision, specifier, importer, syntax);
  }

  override compiled(file: string): Compiled {
    const compiled = this.#modules.get(file) ?? this.#channel.callBlocking("compiled", this.#revision, file);
    this.#modules.set(file, compiled);
    return compiled;
  }

  /** The host does this. */
  override readAhead(): void {}
}
