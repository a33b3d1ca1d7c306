import type { YamlPath } from "bundlehost/files";
import { EVENT_ID, type Event, getScalarValue, parseEvents } from "js-yaml";

/** Finds values in a text that has been parsed without error. */
export class Locator {
  readonly #text: string;
  readonly #events: readonly Event[];

  constructor(text: string) {
    this.#text = text;
    this.#events = parseEvents(text, {});
  }

  /** The line of a list's entry or of a key. If the path leads nowhere, that of the last thing on it that exists. */
  line(path: YamlPath): number {
    // The first event opens the document.
    let value = 1;
    let offset = startOf(this.#events[value]) ?? 0;
    for (const step of path) {
      const children = this.#children(value);
      const isList = this.#events[value]?.type === EVENT_ID.SEQUENCE;
      const place = isList
        ? Number(step)
        : children.findIndex((child, at) => at % 2 === 0 && this.#key(child) === step);
      const found = children[place];
      if (found === undefined) break;
      offset = startOf(this.#events[found]) ?? offset;
      value = children[isList ? place : place + 1] ?? found;
    }
    return this.#text.slice(0, offset).split(/\r\n?|\n/).length;
  }

  #key(index: number): string | undefined {
    const event = this.#events[index];
    return event?.type === EVENT_ID.SCALAR ? getScalarValue(this.#text, event) : undefined;
  }

  /** The events that begin the entries of a list, or the keys and values of a mapping. */
  #children(parent: number): number[] {
    const children: number[] = [];
    if (!opens(this.#events[parent])) return children;
    for (let index = parent + 1, depth = 0; depth >= 0 && index < this.#events.length; index++) {
      const event = this.#events[index];
      if (event?.type === EVENT_ID.POP) depth--;
      else if (depth === 0) children.push(index);
      if (opens(event)) depth++;
    }
    return children;
  }
}

function opens(event: Event | undefined): boolean {
  return event?.type === EVENT_ID.SEQUENCE || event?.type === EVENT_ID.MAPPING;
}

function startOf(event: Event | undefined): number | undefined {
  const offset = event && ("start" in event ? event.start : "valueStart" in event ? event.valueStart : undefined);
  return offset !== undefined && offset >= 0 ? offset : undefined;
}
