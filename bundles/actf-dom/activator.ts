import type { Activator } from "bundlehost";
import { Model } from "bundlehost.actf";
import { domModel } from "./model.js";
import { HTML_EXTENSIONS, XML_EXTENSIONS } from "./read.js";

export default {
  start({ services }): void {
    services.register(Model, domModel(services), {
      name: ["mozdom", "dom", "html", "xml", "org.eclipse.actf.model.DomModel"],
      extensions: [...HTML_EXTENSIONS, ...XML_EXTENSIONS],
    });
  },
} satisfies Activator;
