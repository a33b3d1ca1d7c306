import { BaseActivator, type BundleContext, type BundleIdentity, type Token } from "bundlehost";
import { DocumentBuilderFactory, type ParserSettings, SAXParserFactory } from "./parsers.js";
import { probe } from "./probe.js";
import { factoryClasses } from "./service-file.js";

type ServiceProperties = Record<string, unknown>;

/**
 * Registers the parser factories that its bundle names under `META-INF/services/`, with what they can do as their
 * properties. Use it as a bundle's activator, or extend it.
 *
 * @example
 * export { XMLParserActivator as default } from "bundlehost.xml";
 */
export class XMLParserActivator extends BaseActivator {
  static readonly SAXFACTORYNAME: string = SAXParserFactory;
  static readonly DOMFACTORYNAME: string = DocumentBuilderFactory;
  static readonly SAXCLASSFILE: string = `META-INF/services/${SAXParserFactory}`;
  static readonly DOMCLASSFILE: string = `META-INF/services/${DocumentBuilderFactory}`;
  static readonly PARSER_VALIDATING = "parser.validating";
  static readonly PARSER_NAMESPACEAWARE = "parser.namespaceAware";

  override async start(context: BundleContext): Promise<void> {
    const { bundle } = context;
    const { SAXCLASSFILE, DOMCLASSFILE } = XMLParserActivator;
    const sax = await factoryClasses<SAXParserFactory>(bundle, SAXCLASSFILE, "newSAXParser");
    const dom = await factoryClasses<DocumentBuilderFactory>(bundle, DOMCLASSFILE, "newDocumentBuilder");
    this.#register(context, SAXParserFactory, sax, (factory, found) => this.setSAXProperties(factory, found));
    this.#register(context, DocumentBuilderFactory, dom, (factory, found) => this.setDOMProperties(factory, found));
  }

  /** Probes the factory. Override it, calling `super`, to add properties that a filter can choose by. */
  setSAXProperties(factory: SAXParserFactory, properties: ServiceProperties): void {
    const found = probe(factory, (text) => {
      const uris: (string | undefined)[] = [];
      factory.newSAXParser().parse(text, { startElement: ({ uri }) => void uris.push(uri) });
      return uris[0];
    });
    record(found, properties);
  }

  /** As `setSAXProperties`, for a DOM factory. */
  setDOMProperties(factory: DocumentBuilderFactory, properties: ServiceProperties): void {
    record(
      probe(factory, (text) => factory.newDocumentBuilder().parse(text).documentElement?.namespaceURI),
      properties,
    );
  }

  /** Makes one consumer's factory, set as the properties say. Override it, calling `super`, to set more. */
  getService<T extends ParserSettings>(
    _consumer: BundleIdentity | undefined,
    Factory: new () => T,
    properties: Readonly<ServiceProperties>,
  ): T {
    const factory = new Factory();
    factory.namespaceAware = properties[XMLParserActivator.PARSER_NAMESPACEAWARE] === true;
    factory.validating = properties[XMLParserActivator.PARSER_VALIDATING] === true;
    return factory;
  }

  /** Called when a consumer is done with its factory. Override it if a factory holds something. */
  ungetService(_consumer: BundleIdentity | undefined, _factory: ParserSettings): void {}

  #register<T extends ParserSettings>(
    context: BundleContext,
    name: Token<T>,
    classes: readonly (new () => T)[],
    describe: (factory: T, properties: ServiceProperties) => void,
  ): void {
    for (const [index, Factory] of classes.entries()) {
      const properties: ServiceProperties = { "service.pid": `${name}.${context.bundle.name}.${index}` };
      describe(new Factory(), properties);
      context.services.registerFactory(
        name,
        {
          create: (consumer) => this.getService(consumer, Factory, properties),
          release: (factory, consumer) => this.ungetService(consumer, factory),
        },
        properties,
      );
    }
  }
}

function record(found: ParserSettings, properties: ServiceProperties): void {
  properties[XMLParserActivator.PARSER_NAMESPACEAWARE] = found.namespaceAware;
  properties[XMLParserActivator.PARSER_VALIDATING] = found.validating;
}
