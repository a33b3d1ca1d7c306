import type { Document } from "@xmldom/xmldom";
import { nearest } from "bundlehost/files";
import { slipOf } from "bundlehost.actf";
import { isElement, isHtmlDocument, isNode } from "./classes.js";

const HTML = `img a abbr acronym address applet area article aside audio b base basefont bdi bdo bgsound big blink
  blockquote body br button canvas caption center cite code col colgroup data datalist dd del details dfn dialog dir div
  dl dt em embed fieldset figcaption figure font footer form frame frameset h1 h2 h3 h4 h5 h6 head header hgroup hr html
  i iframe input ins isindex kbd keygen label legend li link listing main map mark marquee menu menuitem meta meter
  multicol nav nextid nobr noembed noframes noscript object ol optgroup option output p param picture plaintext pre
  progress q rb rp rt rtc ruby s samp script search section select selectedcontent slot small source spacer span strike
  strong style sub summary sup table tbody td template textarea tfoot th thead time title tr track tt u ul var video wbr
  xmp`.split(/\s+/);
const SVG = `svg animate animateMotion animateTransform circle clipPath defs desc ellipse feBlend feColorMatrix
  feComponentTransfer feComposite feConvolveMatrix feDiffuseLighting feDisplacementMap feDistantLight feDropShadow feFlood
  feFuncA feFuncB feFuncG feFuncR feGaussianBlur feImage feMerge feMergeNode feMorphology feOffset fePointLight
  feSpecularLighting feSpotLight feTile feTurbulence filter foreignObject g image line linearGradient marker mask metadata
  mpath path pattern polygon polyline radialGradient rect set stop switch symbol text textPath tspan use view`.split(
  /\s+/,
);
const MATHML =
  `math annotation maction menclose merror mfenced mfrac mglyph mi mmultiscripts mn mo mover mpadded mphantom
  mprescripts mroot mrow ms mspace msqrt mstyle msub msubsup msup mtable mtd mtext mtr munder munderover none
  semantics`.split(/\s+/);
const IN_PAGES = new Set([...HTML, ...SVG, ...MATHML]);

/** A page is known to have no other tags than the standard ones and its own. Other XML is judged by the tags in it. */
export function misspelt(classNames: readonly string[], components: readonly unknown[]): Map<string, string> {
  const fixes = new Map<string, string>();
  const tags = classNames.filter((name) => name.startsWith("tag.")).map((name) => name.slice("tag.".length));
  const [root] = components;
  if (tags.length === 0 || !isNode(root)) return fixes;
  const isPage = isHtmlDocument((root.ownerDocument ?? root) as Document);
  const doubtful = tags.filter((tag) => !isPage || !(IN_PAGES.has(tag) || HTML.includes(tag.toLowerCase())));
  if (doubtful.length === 0) return fixes;
  const present = new Set(components.filter(isElement).map(({ localName }) => localName ?? ""));
  for (const tag of doubtful) {
    if (present.has(tag) || (isPage && present.has(tag.toLowerCase()))) continue;
    // A name with a hyphen is a custom element's, which a page may well lack.
    const impossible = isPage && !tag.includes("-");
    const unnamed = [...present].filter((name) => !tags.includes(name));
    const meant = impossible ? (slipOf(tag, IN_PAGES) ?? nearest(tag, IN_PAGES)) : slipOf(tag, unnamed);
    if (meant) fixes.set(`tag.${tag}`, `did you mean tag.${meant}?`);
    else if (impossible) fixes.set(`tag.${tag}`, "HTML has no such element");
  }
  return fixes;
}
