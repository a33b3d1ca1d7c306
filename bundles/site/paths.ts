/** The address of an item's page, or of a page about it such as `edit`. */
export function itemPath(item: { readonly uuid: string }, page?: string): string {
  return pathTo("item", item.uuid, page);
}

/** A path with those of the parameters that have a value. */
export function withQuery(path: string, parameters: Readonly<Record<string, string | number | undefined>>): string {
  const filled = Object.entries(parameters).filter(([, value]) => value !== undefined && value !== "");
  const query = new URLSearchParams(filled.map(([key, value]): [string, string] => [key, String(value)])).toString();
  return query ? `${path}?${query}` : path;
}

/** Where to go after logging in: only ever a path of this site. */
export function localPath(target: string | undefined): string {
  return target && /^\/(?![/\\])[\x21-\x7e]*$/.test(target) ? target : "/";
}

/** The address of a page that names something by its id or name. */
export function pathTo(section: string, key: string, page?: string): string {
  return `/${section}/${encodeURIComponent(key)}${page ? `/${page}` : ""}`;
}

export function redirect(location: string, cookie?: string): Response {
  return new Response(null, { status: 303, headers: cookie ? { location, "set-cookie": cookie } : { location } });
}
