import type { BundleError } from "../../errors/bundle-error.js";
import type { Source } from "../../loader/types.js";
import { checkConfig } from "../../manifest/config.js";
import type { Config, Manifest } from "../../manifest/types.js";
import type { Task } from "../../tasks/task.js";
import type { Bundle, BundleState } from "../types.js";
import type { Activation } from "./activation.js";
import type { LinkedRevision } from "./revision.js";

export const NONE: readonly never[] = [];

/** OSGi's states, and SLEEPING for a lazy bundle that awaits its first use. */
type State = BundleState | "SLEEPING";

/** Every change of state that there is: from which states, and to which. */
const TRANSITIONS = {
  resolve: [["INSTALLED"], "RESOLVED"],
  unresolve: [["RESOLVED"], "INSTALLED"],
  uninstall: [["INSTALLED"], "UNINSTALLED"],
  sleep: [["RESOLVED"], "SLEEPING"],
  endSleep: [["SLEEPING"], "RESOLVED"],
  beginStart: [["RESOLVED"], "STARTING"],
  endStart: [["STARTING"], "ACTIVE"],
  beginStop: [["SLEEPING", "STARTING", "ACTIVE"], "STOPPING"],
  endStop: [["STOPPING"], "RESOLVED"],
  beginOverlap: [["ACTIVE"], "RESOLVED"],
  cancelOverlap: [["RESOLVED"], "ACTIVE"],
} as const satisfies Record<string, readonly [from: readonly State[], to: State]>;

/** The host's record of one bundle, which outlives its revisions. Only its own methods change it. */
export interface BundleRecord extends Readonly<StateMachine> {}

export function createRecord(id: number, source: Source, values: Config, handle: HandleFactory): BundleRecord {
  return new StateMachine(id, source, values, handle);
}

type HandleFactory = (bundle: BundleRecord) => Bundle;

class StateMachine {
  readonly id: number;
  /** What users see of it. */
  readonly handle: Bundle;
  state: State = "INSTALLED";

  source: Source;
  manifest: Manifest;
  /** Its config as given. */
  values: Config;
  #config: Config | undefined;

  /** Present while it is resolved. */
  revision: LinkedRevision | undefined;
  wires: readonly BundleRecord[] = NONE;
  importers: Set<BundleRecord> | undefined;

  /** Present from STARTING to the end of STOPPING. */
  activation: Activation | undefined;
  /** In an overlapping reload: the activation that serves until the new one has started, and the end of that wait. */
  overlap: { readonly serving: Activation; readonly decided: Task } | undefined;
  /** The names of the services that it had when it last stopped, for explanations. */
  lastProvided: readonly string[] = NONE;

  /** Whether it should run; `undefined` until somebody says. */
  wanted: boolean | undefined;
  /** False until it is deployed or first resolved: as in OSGi, a mere install does not revive a rejected `start()`. */
  resolvesByItself = false;
  /** Lazy, and used. */
  woken = false;
  /** Why its last start failed. It is not started again until something changes. */
  failure: BundleError | undefined;
  /** The operations that keep it from starting. Each is done when its operation lets go. */
  blockers: readonly Task[] = NONE;

  constructor(id: number, source: Source, values: Config, handle: HandleFactory) {
    this.id = id;
    this.source = source;
    this.manifest = source.manifest;
    this.values = values;
    this.handle = handle(this);
  }

  /** Its config as checked; throws if that fails. */
  get config(): Config {
    this.#config ??= checkConfig(this.manifest, this.values);
    return this.#config;
  }

  /** Whether anybody would miss it as it is now. */
  get isUp(): boolean {
    return this.activation !== undefined || this.state === "SLEEPING";
  }

  resolve(revision: LinkedRevision, wires: readonly BundleRecord[]): void {
    this.#move("resolve");
    this.revision = revision;
    this.wires = wires;
    this.resolvesByItself = true;
    for (const provider of wires as readonly StateMachine[]) {
      provider.importers ??= new Set();
      provider.importers.add(this);
    }
  }

  unresolve(): void {
    this.#move("unresolve");
    for (const provider of this.wires) provider.importers?.delete(this);
    this.revision = undefined;
    this.wires = NONE;
  }

  uninstall(): void {
    this.#move("uninstall");
    this.wanted = this.failure = undefined;
  }

  sleep(): void {
    this.#move("sleep");
  }

  endSleep(): void {
    this.#move("endSleep");
  }

  beginStart(activation: Activation): void {
    this.#move("beginStart");
    this.activation = activation;
  }

  endStart(): void {
    this.#move("endStart");
  }

  beginStop(): void {
    this.#move("beginStop");
  }

  endStop(provided: readonly string[] = this.lastProvided): void {
    this.#move("endStop");
    this.activation = undefined;
    this.lastProvided = provided;
  }

  /** Sets the activation aside, still running, so that the bundle can be updated and started beside it. */
  beginOverlap(decided: Task): void {
    this.#move("beginOverlap");
    this.overlap = { serving: this.activation as Activation, decided };
    this.activation = undefined;
  }

  cancelOverlap(): void {
    this.#move("cancelOverlap");
    this.activation = this.overlap?.serving;
    this.overlap = undefined;
  }

  endOverlap(): void {
    this.overlap = undefined;
  }

  replace(source: Source, values: Config): void {
    this.source = source;
    this.manifest = source.manifest;
    this.values = values;
    this.#config = undefined;
  }

  /** Somebody asks it to run, or not to, which also forgives its last failure. */
  want(wanted: boolean): void {
    this.wanted = wanted;
    this.failure = undefined;
  }

  markDeployed(): void {
    this.resolvesByItself = true;
  }

  setWoken(woken: boolean): void {
    this.woken = woken;
  }

  setFailure(failure: BundleError | undefined): void {
    this.failure = failure;
  }

  block(blocker: Task): void {
    this.blockers = [...this.blockers, blocker];
  }

  unblock(blocker: Task): void {
    this.blockers = this.blockers.length > 1 ? this.blockers.filter((other) => other !== blocker) : NONE;
  }

  toString(): string {
    return `${this.manifest.name} ${this.manifest.version}`;
  }

  #move(transition: keyof typeof TRANSITIONS): void {
    const move: readonly [readonly State[], State] = TRANSITIONS[transition];
    if (!move[0].includes(this.state)) throw new Error(`${this} is ${this.state}, and cannot ${transition}`);
    this.state = move[1];
  }
}
