import { extname } from "node:path";
import type { Document } from "@xmldom/xmldom";
import { BundleError, type Services } from "bundlehost";
import { readBytes } from "bundlehost/files";
import { DocumentBuilderFactory } from "bundlehost.xml";

const MAX_BYTES = 32 * 2 ** 20;

export const HTML_EXTENSIONS = [".html", ".htm", ".shtml"];
export const XML_EXTENSIONS = [".xml", ".xhtml", ".svg"];

export async function readDocument(services: Services, file: string): Promise<Document> {
  const extension = extname(file).toLowerCase();
  const bytes = readBytes(file, { maxBytes: MAX_BYTES });
  if (isHtml(bytes, extension)) return (await import("./html.js")).parseHtml(bytes, file);
  if (/^[^!-~]*[{[]/.test(bytes.toString("latin1", 0, 4096))) {
    throw new BundleError("ACTF_MODEL_UNKNOWN", "this is JSON, and is being checked as XML", {
      location: { file },
      fix: 'use a rulebase with actf:model="json"',
    });
  }
  const parse = (factory: DocumentBuilderFactory): Document => {
    factory.validating = false;
    return factory.newDocumentBuilder().parse(bytes, file);
  };
  return services.use(DocumentBuilderFactory, parse, "(parser.namespaceAware=true)");
}

function isHtml(bytes: Buffer, extension: string): boolean {
  if (HTML_EXTENSIONS.includes(extension) || XML_EXTENSIONS.includes(extension))
    return HTML_EXTENSIONS.includes(extension);
  const head = bytes.toString("latin1", 0, 4096).replaceAll("\0", "");
  return !/^[^<]*<\?xml/.test(head) && /<(!doctype\s+html|html)[\s>]/i.test(head);
}
