/** Objects that are disposed together, newest first. */
export class Disposables {
  readonly #objects: object[] = [];
  readonly #spokenFor: WeakSet<object>;

  /** `spokenFor` holds the objects that have an owner already, so that none is disposed twice, or by a borrower. */
  constructor(spokenFor: WeakSet<object>) {
    this.#spokenFor = spokenFor;
  }

  add(value: unknown): void {
    if (!isObject(value) || this.#spokenFor.has(value)) return;
    this.#spokenFor.add(value);
    if (disposerOf(value)) this.#objects.push(value);
  }

  /** Goes on after an error, and gives all of them. */
  async dispose(): Promise<unknown[]> {
    const errors: unknown[] = [];
    for (const object of this.#objects.splice(0).reverse()) {
      try {
        await disposerOf(object)?.call(object);
      } catch (error) {
        errors.push(error);
      }
    }
    return errors;
  }
}

export function isObject(value: unknown): value is object {
  return Object(value) === value;
}

/** As in tsyringe, a `dispose` that takes arguments is some other method. */
function disposerOf(object: object): (() => unknown) | undefined {
  return [Symbol.asyncDispose, Symbol.dispose, "dispose"]
    .map((key) => Reflect.get(object, key))
    .find((method) => typeof method === "function" && method.length === 0);
}
