/** Text that stays text: no markup, link, HTML or entity comes of it. */
export function inline(text: string): string {
  return text.replace(/[\\`*_[\]<>|~&#$]/g, "\\$&");
}

/** Keeps the start of a line from being read as a list or as the underline of a heading. */
export function lineStart(markdown: string): string {
  return markdown.replace(/^[-+=]/, "\\$&").replace(/^(\d+)([.)])/, "$1\\$2");
}
