/** An element with attributes and children. Text stays text. */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** Gives a `fetch` of which only the latest call counts: an earlier one, like a failed one, gives `undefined`. */
export function latestFetcher(read) {
  let controller;
  return async (url) => {
    controller?.abort();
    controller = new AbortController();
    try {
      const response = await fetch(url, { signal: controller.signal });
      return response.ok ? await read(response) : undefined;
    } catch {
      return undefined;
    }
  };
}
