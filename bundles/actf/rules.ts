import type { Severity } from "./actf.js";
import { ROOT } from "./classes.js";
import { CONSTRAINTS } from "./constraints.js";
import type { Environment } from "./environment.js";
import { causeOf, suggest } from "./mistake.js";
import type { ClassTest, Place } from "./model.js";
import { excerpt, PropertyRule, scriptProblem } from "./property-rule.js";
import type { CollectionIterator, RuleFactory, Script } from "./services.js";
import { flag, message, type Setting, severity } from "./setting.js";
import type { Tag } from "./tag.js";
import { isNull } from "./values.js";

const COMMON = ["id", "name", "message", "severity", "enable", "ignoreifnull", "polymorphic"];
const GROUPS = ["and", "or", "scripttest"];

/** A failure whose place has yet to be put into words. */
export interface Fault {
  readonly severity: Severity;
  readonly message: string;
  readonly place: Place;
  readonly id?: string;
  readonly name?: string;
}

/** Adds its faults to the list. */
type Rule = (subject: Place, faults: Fault[]) => void;

/** The rules under one class tag. */
export interface ClassRules {
  readonly tag: Tag;
  readonly className: string;
  apply(component: Place, isRoot: boolean, faults: Fault[]): void;
}

/** What a rule says of itself, or else takes from the element around it. */
interface Traits {
  readonly id?: string;
  readonly name?: string;
  readonly severity?: Setting<Severity>;
  readonly message?: Setting<string>;
  readonly ignoreIfNull?: Setting<boolean>;
  /** The subject came from an iterator of somebody else's. */
  readonly foreign?: boolean;
}

/** Turns the elements of one ruleset into functions. */
export class RuleCompiler {
  readonly #env: Environment;
  readonly #factory: RuleFactory;
  readonly #iterators: ReadonlyMap<string, CollectionIterator>;

  constructor(env: Environment, factory: RuleFactory, iterators: ReadonlyMap<string, CollectionIterator>) {
    this.#env = env;
    this.#factory = factory;
    this.#iterators = iterators;
  }

  classRules(tag: Tag): ClassRules {
    const env = this.#env;
    if (tag.keyword)
      throw tag.problem(undefined, `${tag.label} is not a class`, "put it inside a class's tag, such as <Element>");
    tag.allow(COMMON);
    const className = env.classes.fullName(tag.name, tag.location);
    const test: ClassTest = className === ROOT ? () => true : env.classes.test(tag.name, tag.location);
    const traits = this.#traits(tag, {});
    const { script } = tag;
    const rules = tag.children.map((child) => this.#switched(child, traits, test, this.#rule(child, traits)));
    if (script) rules.push(this.#guarded(tag, traits, this.#scriptTest(script, traits)));
    const all = this.#switched(tag, traits, test, (subject, faults) => {
      for (const rule of rules) rule(subject, faults);
    });
    return {
      tag,
      className,
      apply(component, isRoot, faults) {
        if (className === ROOT ? !isRoot : !test(component.value, false)) return;
        env.matched = component.value;
        all(component, faults);
      },
    };
  }

  /** `enable` and `polymorphic` count on a class and the rules right under it. Deeper ones follow their parent. */
  #switched(tag: Tag, traits: Traits, test: ClassTest, rule: Rule): Rule {
    const enabled = flag(tag, "enable", this.#env);
    const polymorphic = flag(tag, "polymorphic", this.#env);
    if (!enabled && !polymorphic) return rule;
    return this.#guarded(tag, traits, (subject, faults) => {
      if (enabled?.(subject.value) === false) return;
      if (polymorphic?.(subject.value) !== false || test(subject.value, true)) rule(subject, faults);
    });
  }

  #rule(tag: Tag, inherited: Traits): Rule {
    const traits = this.#traits(tag, inherited);
    if (!tag.keyword) return this.#guarded(tag, traits, this.#custom(tag, traits) ?? this.#property(tag, traits));
    if (!GROUPS.includes(tag.keyword)) {
      const fix = suggest(tag.name, GROUPS, "use and, or, scripttest, or the name of a property without a prefix");
      const isConstraint = CONSTRAINTS.includes(tag.name);
      throw tag.problem(
        undefined,
        `${tag.label} is not a rule`,
        isConstraint ? `write it as an attribute, actf:${tag.name}="…"` : fix,
      );
    }
    tag.allow(COMMON);
    if (tag.keyword !== "scripttest") return this.#guarded(tag, traits, this.#group(tag, traits));
    tag.contain([], true);
    const { script } = tag;
    if (!script) throw tag.problem(undefined, `${tag.label} has no script`, "write one that gives true or false in it");
    return this.#guarded(tag, traits, this.#scriptTest(script, traits));
  }

  #traits(tag: Tag, inherited: Traits): Traits {
    for (const attribute of ["enable", "polymorphic"]) flag(tag, attribute, this.#env);
    return {
      id: tag.optional("id") ?? inherited.id,
      name: tag.optional("name") ?? inherited.name,
      severity: severity(tag, this.#env) ?? inherited.severity,
      message: message(tag, this.#env) ?? inherited.message,
      ignoreIfNull: flag(tag, "ignoreifnull", this.#env) ?? inherited.ignoreIfNull,
      foreign: inherited.foreign,
    };
  }

  /** A rule that cannot be worked out has not been met, and its message says why. */
  #guarded(tag: Tag, traits: Traits, rule: Rule): Rule {
    return (subject, faults) => {
      try {
        this.#env.value = subject.value;
        rule(subject, faults);
      } catch (error) {
        const cause = causeOf(error);
        const why = `the rule ${tag.label} on line ${tag.location.line} could not be checked: ${cause}`;
        const own = traits.message?.(subject.value);
        faults.push(fault({ ...traits, message: undefined }, subject, own ? `${own} (${why})` : why));
      }
    };
  }

  #property(tag: Tag, traits: Traits): Rule {
    tag.allow([...CONSTRAINTS, "param", "iterator", ...COMMON]);
    const iterator = this.#iterators.get(tag.optional("iterator") ?? "");
    const property = new PropertyRule(tag, this.#env, iterator, traits.foreign === true);
    // That this value may be null says nothing of the values within it.
    const passedOn = { ...traits, ignoreIfNull: undefined, foreign: traits.foreign || iterator !== undefined };
    const nested = tag.children.map((child) => this.#rule(child, passedOn));
    return (subject, faults) => {
      const place = property.fetch(subject);
      this.#env.value = place.value;
      if (isNull(place.value) && traits.ignoreIfNull?.(subject.value)) return;
      const problem = property.judge(place, subject.value);
      if (problem) faults.push(fault(traits, subject, problem));
      if (problem || isNull(place.value) || nested.length === 0) return;
      for (const element of property.subjects(place)) for (const rule of nested) rule(element, faults);
    };
  }

  #group(tag: Tag, traits: Traits): Rule {
    tag.refuseText();
    const rules = tag.children.map((child) => this.#rule(child, { ...traits, message: undefined }));
    if (rules.length === 0) throw tag.problem(undefined, `${tag.label} holds no rule`, "put one or more in it");
    const isOr = tag.keyword === "or";
    return (subject, faults) => {
      const found: Fault[] = [];
      for (const rule of rules) {
        const before = found.length;
        rule(subject, found);
        if (isOr && found.length === before) return;
      }
      if (found.length === 0) return;
      const reasons = [...new Set(found.slice(0, 10).map((each) => each.message))].join("; ");
      this.#env.value = subject.value;
      faults.push(fault(traits, subject, isOr ? `none of the alternatives holds: ${reasons}` : reasons));
    };
  }

  #scriptTest(written: Script, traits: Traits): Rule {
    const script = this.#env.scripts.add(written);
    return (subject, faults) => {
      const ignoreIfNull = traits.ignoreIfNull?.(subject.value);
      if (ignoreIfNull && isNull(subject.value)) return;
      const result = this.#env.run(script, subject.value);
      const problem = ignoreIfNull && isNull(result) ? undefined : scriptProblem(result);
      if (problem) faults.push(fault(traits, subject, `${excerpt(written)} ${problem}`));
    };
  }

  #custom(tag: Tag, traits: Traits): Rule | undefined {
    const own = tag.attributeNames.filter((name) => name !== "message");
    const attributes = Object.fromEntries(own.map((name) => [name, tag.get(name) as string]));
    const { name, location } = tag;
    const test = this.#factory.createRule({ name, attributes, text: tag.script?.code ?? "", location });
    if (!test) return undefined;
    tag.contain([], true);
    return (subject, faults) => {
      if (isNull(subject.value) && traits.ignoreIfNull?.(subject.value)) return;
      const result = test(subject.value);
      if (result !== true) faults.push(fault(traits, subject, result || `${name} does not hold`));
    };
  }
}

function fault(traits: Traits, place: Place, defaultMessage: string): Fault {
  const { id, name } = traits;
  const message = traits.message?.(place.value) ?? defaultMessage;
  try {
    return { severity: traits.severity?.(place.value) ?? "ERROR", message, place, id, name };
  } catch (error) {
    const cause = causeOf(error);
    return { severity: "ERROR", message: `${message} (${cause})`, place, id, name };
  }
}
