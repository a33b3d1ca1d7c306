import type { Location } from "bundlehost";
import type { Aliases } from "./aliases.js";
import type { Classes } from "./classes.js";
import type { Model, Place } from "./model.js";
import { type CodeProcessor, Parameter, type ParameterType } from "./parameter.js";
import { chain } from "./properties.js";
import type { Scripts } from "./scripts.js";
import type { Script } from "./services.js";
import type { TimeLimit } from "./time-limit.js";

/** What the rules of one rulebase share, as they are compiled and as they run. */
export class Environment {
  /** The component that the class tag in hand matched. */
  matched: unknown;
  /** The value of the rule in hand. */
  value: unknown;
  /** Finds a component of the document in hand by its id. */
  componentById: (id: string) => Place | undefined = () => undefined;

  constructor(
    readonly model: Model,
    readonly aliases: Aliases,
    readonly classes: Classes,
    readonly scripts: Scripts,
    readonly limit: TimeLimit,
  ) {}

  run(script: Script, thisComponent: unknown): unknown {
    return this.scripts.run(script, { thisComponent, propValue: this.value, matchedComponent: this.matched });
  }

  /** A parameter whose script, if it is one, has been checked. `several`: it may be a list of expressions. */
  parameter(text: string, location: Location, options: { type?: ParameterType; several?: boolean } = {}): Parameter {
    const scripts = new Map<string, Script>();
    const processor: CodeProcessor = {
      evaluate: (code, parent) => this.run(scripts.get(code) as Script, parent),
      reference: (id, parent) => {
        const named = this.scripts.named(id);
        return named ? this.run(named, parent) : (this.scripts.variable(id) ?? this.componentById(id)?.value);
      },
      invoke: (methods, parent) => chain(this.model, methods)(parent, []),
      field: (name) => this.classes.constant(name, location),
    };
    const parameter = new Parameter(text, processor, options.type);
    if (parameter.isScriptCode) {
      for (const code of [parameter.unresolvedValue, ...(options.several ? parameter.expressions : [])]) {
        scripts.set(code, this.scripts.add({ code: code.trim(), location }));
      }
    }
    return parameter;
  }
}
