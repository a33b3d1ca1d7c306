const members = new WeakMap<object, readonly string[]>();

/**
 * Lets an object be an argument or a result of a service in a worker or a sandbox. It stays in the host's thread, and the
 * other side can read and call these members, and no others. A method that is synchronous here is so there too.
 *
 * @example
 * await exporter.write(byReference(job, ["title", "progress"]));
 */
export function byReference<T extends object>(object: T, names: readonly (keyof T & string)[]): T {
  members.set(object, names);
  return object;
}

export function sharedMembersOf(object: object): readonly string[] | undefined {
  return members.get(object);
}
