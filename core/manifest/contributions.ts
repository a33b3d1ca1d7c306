import type { YamlDocument, YamlPath } from "../files/yaml.js";
import { type Data, isData, NONE, toPointer } from "./data.js";
import type { Fields } from "./fields.js";
import { ownCopy, readSchema } from "./schema-lint.js";
import type { ExtensionDeclaration, PointDeclaration } from "./types.js";

const POINT_KEYS = new Set(["label", "description", "schema"]);

/** An identifier with a dot is complete. One without belongs to the bundle, or to a fragment's host. */
function qualify(owner: string, id: string): string {
  return id.includes(".") ? id : `${owner}.${id}`;
}

export function readPoints(fields: Fields, value: unknown, owner: string): readonly PointDeclaration[] {
  const points = fields.mapping(value, ["extensionPoints"], "commands: { schema: { type: object } }");
  if (!points) return NONE;
  const declarations = Object.entries(points).map(([key, entry]): PointDeclaration => {
    const path = ["extensionPoints", key];
    checkPointId(fields, key, path);
    const point = fields.mapping(entry, path, "schema: { type: object }", POINT_KEYS) ?? {};
    return Object.freeze({
      id: qualify(owner, key),
      simpleId: key.slice(key.lastIndexOf(".") + 1),
      label: fields.text(point.label, [...path, "label"]),
      description: fields.text(point.description, [...path, "description"]),
      schema: readSchema(fields, point.schema, [...path, "schema"]),
      location: fields.locate(path, "key"),
    });
  });
  return Object.freeze(declarations);
}

export function readExtensions(fields: Fields, value: unknown, owner: string): readonly ExtensionDeclaration[] {
  const byPoint = fields.mapping(value, ["extensions"], "acme.palette.commands: [{ id: hello }]");
  if (!byPoint) return NONE;
  const declarations = Object.entries(byPoint).flatMap(([point, entries]) => {
    checkPointId(fields, point, ["extensions", point]);
    return fields.list(entries, ["extensions", point]).map(([entry, path]): ExtensionDeclaration => {
      const data = ownCopy(fields, fields.mapping(entry, path, "id: hello") as Data, path);
      const simpleId = typeof data.id === "string" ? data.id : fields.document?.text([...path, "id"]) || undefined;
      return Object.freeze({
        point: qualify(owner, point),
        id: simpleId && qualify(owner, simpleId),
        simpleId,
        label: typeof data.label === "string" ? data.label : undefined,
        data,
        location: fields.locate(path),
        positions: fields.document && Object.fromEntries(positionsIn(fields.document, path, data, [])),
      });
    });
  });
  return Object.freeze(declarations);
}

function checkPointId(fields: Fields, id: string, path: YamlPath): void {
  if (/^[^\s.](\S*[^\s.])?$/.test(id)) return;
  throw fields.error(path, `"${id}" cannot identify an extension point`, "write a name such as commands", "key");
}

function* positionsIn(
  document: YamlDocument,
  base: YamlPath,
  value: unknown,
  path: YamlPath,
): Generator<[string, [number, number]]> {
  if (!isData(value) && !Array.isArray(value)) return;
  for (const [key, child] of Object.entries(value)) {
    const { line = 1, column = 1 } = document.locate([...base, ...path, key], "key");
    yield [toPointer([...path, key]), [line, column]];
    yield* positionsIn(document, base, child, [...path, key]);
  }
}
