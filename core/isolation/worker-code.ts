import type { Compiled } from "../loader/compiler/types.js";
import { FolderCode } from "../loader/folder-code.js";
import type { Syntax } from "../loader/modules/evaluate.js";
import { builtIn, type External } from "../loader/modules/packages.js";
import type { Target } from "../loader/resolution/finder.js";
import { Lookups } from "../loader/resolution/lookups.js";
import { SourceFiles } from "../loader/source-files.js";
import type { CodeHooks, Exporter, Namespace } from "../loader/types.js";
import type { Manifest } from "../manifest/types.js";
import type { Channel } from "./channel.js";
import { packThrown } from "./parcel.js";
import type { CodeOperations, FilesData, RevisionData } from "./protocol.js";
import { joinShared } from "./shared-objects.js";
import type { StandIns } from "./stand-ins.js";

/** In the worker: the code of its own revision. What that imports of other bundles is evaluated here too, as a copy. */
export function linkInWorker(
  channel: Channel<CodeOperations>,
  standIns: StandIns,
  currentCall: CodeHooks["currentCall"],
): { manifest: Manifest; code: FolderCode } {
  const report: CodeHooks["report"] = (error) => channel.callBlocking("report", packThrown(error));
  const revisions = new Map<number, Exporter>();
  const served: HostFiles[] = [];
  const objects = new Map<string, External>();
  const objectOf = (name: string): External => {
    if (!objects.has(name)) {
      const { members, refused } = channel.callBlocking("sharedObject", name);
      objects.set(
        name,
        builtIn(name, joinShared(source.manifest.name, name, standIns.borrow(members) as object, refused)),
      );
    }
    return objects.get(name) as External;
  };
  const filesOf = (data: FilesData): HostFiles =>
    (served[data.number] ??= new HostFiles(data, channel, filesOf, (name) =>
      data.sharedObjects.includes(name) ? objectOf(name) : undefined,
    ));

  const link = (index: number, { manifest, wires, files }: RevisionData): Exporter["code"] => {
    if (files) {
      const revision = { wires: new Map(wires.map(([name, other]) => [name, revisionAt(other)])) };
      return new FolderCode(manifest, filesOf(files), revision, { report, currentCall });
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

/** The files of a bundle or a workspace package, as the host remembers them. */
class HostFiles extends SourceFiles {
  readonly #number: number;
  readonly #channel: Channel<CodeOperations>;
  readonly #filesOf: (data: FilesData) => HostFiles;
  readonly #objectOf: SourceFiles["sharedObject"];
  readonly #modules = new Map<string, Compiled>();

  constructor(
    { number, owner }: FilesData,
    channel: Channel<CodeOperations>,
    filesOf: (data: FilesData) => HostFiles,
    objectOf: SourceFiles["sharedObject"],
  ) {
    super(owner, { lookups: new Lookups(), warn() {} });
    this.#objectOf = objectOf;
    this.#number = number;
    this.#channel = channel;
    this.#filesOf = filesOf;
  }

  override find(specifier: string, importer: string, syntax: Syntax): Target | undefined {
    const { target, workspace } = this.#channel.callBlocking("find", this.#number, specifier, importer, syntax);
    if (workspace) this.workspaces.set(workspace.owner.folder as string, this.#filesOf(workspace));
    return target;
  }

  override sharedObject(name: string): External | undefined {
    return this.#objectOf(name);
  }

  override workspaceOf(target: Target | undefined): SourceFiles | undefined {
    return target?.file === undefined ? undefined : this.workspaces.get(target.home ?? "");
  }

  override knows(file: string): boolean {
    return this.#modules.has(file);
  }

  override hasTypes(specifier: string, importer: string): boolean {
    return this.#channel.callBlocking("hasTypes", this.#number, specifier, importer);
  }

  override isCommonjsToTsc(file: string): boolean {
    return this.#channel.callBlocking("isCommonjsToTsc", this.#number, file);
  }

  override compiled(file: string): Compiled {
    const compiled = this.#modules.get(file) ?? this.#channel.callBlocking("compiled", this.#number, file);
    this.#modules.set(file, compiled);
    return compiled;
  }

  override read(file: string): Compiled {
    return this.#channel.callBlocking("read", this.#number, file);
  }

  /** The host does this. */
  override readAhead(): void {}
}
