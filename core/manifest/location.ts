import type { Location } from "../errors/bundle-error.js";
import { freezeData } from "./data.js";
import type { Manifest } from "./types.js";

/** Where an error points when no line is at fault. A bundle defined in memory has no such place. */
export function manifestLocation({ file, locations }: Pick<Manifest, "file" | "locations">): Location | undefined {
  return locations?.manifest ?? (file === undefined ? undefined : { file });
}

/** The manifest with other places for errors to point at. Its `file` and `folder`, which are read, stay. */
export function relocated(manifest: Manifest, move: (location: Location) => Location): Manifest {
  const moved = <Part extends { readonly location?: Location }>(part: Part): Part =>
    part.location ? { ...part, location: move(part.location) } : part;
  const places = Object.entries({ ...manifest.locations, manifest: manifestLocation(manifest) });
  return freezeData({
    ...manifest,
    requires: manifest.requires.map(moved),
    fragmentHost: manifest.fragmentHost && moved(manifest.fragmentHost),
    extensionPoints: manifest.extensionPoints.map(moved),
    extensions: manifest.extensions.map(moved),
    locations: Object.fromEntries(places.map(([key, place]) => [key, place && move(place)])),
  });
}
