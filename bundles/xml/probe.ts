import type { ParserSettings } from "./parsers.js";

const URI = "urn:bundlehost:probe";
const DTD = "<!DOCTYPE a [<!ELEMENT a (b)><!ELEMENT b EMPTY>]>";

/** Parses a text with a new parser of the factory, and gives the namespace of its root. */
type Parse = (text: string) => string | null | undefined;

/** Finds out what a factory's parsers can do by having them do it. */
export function probe(factory: ParserSettings, parse: Parse): ParserSettings {
  const attempt = (settings: ParserSettings, text: string): { uri: ReturnType<Parse> } | undefined => {
    Object.assign(factory, settings);
    try {
      return { uri: parse(text) };
    } catch {
      return undefined;
    }
  };
  const aware = attempt({ namespaceAware: true, validating: false }, `<p:a xmlns:p="${URI}"/>`)?.uri === URI;
  const settings = { namespaceAware: aware, validating: true };
  const validating = !!attempt(settings, `${DTD}<a><b/></a>`) && !attempt(settings, `${DTD}<a><b/><b/></a>`);
  return Object.assign(factory, { namespaceAware: aware, validating });
}
