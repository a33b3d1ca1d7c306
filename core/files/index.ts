export { decodeText, decodeXml } from "./decode.js";
export { nearest } from "./nearest.js";
export { readProperties } from "./properties.js";
export { type ReadOptions, readBytes, readText } from "./read.js";
export { replaceFile } from "./whole-file.js";
export { parseYaml, type YamlDocument, type YamlOptions, type YamlPath } from "./yaml.js";
