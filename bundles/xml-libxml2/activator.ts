export { XMLParserActivator as default } from "bundlehost.xml";
