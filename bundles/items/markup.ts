/** Elements that are often left unclosed. */
const UNCLOSED = /^(br|hr|wbr|p|div|ul|ol|li|dt|dd|tr|td|th|col|thead|tbody|html|body|\w+:\w+)$/;
const OPENING = /<([a-z][\w:-]*)(?=(\s*\/?>)|(\s+[\w:-]+\s*=[^<>]*>)|)/gi;

/**
 * People type "a<b" and "<your name>" into definitions, and an HTML parser would swallow both. This escapes each `<` that
 * does not begin a likely tag. It makes nothing safe: that is the sanitiser's work.
 */
export function escapeStrayBrackets(html: string): string {
  const closed = new Set(Array.from(html.matchAll(/<\/([a-z][\w:-]*)/gi), ([, name = ""]) => name.toLowerCase()));
  return html.replace(OPENING, (opening: string, written: string, isBare?: string, hasAttribute?: string) => {
    const name = written.toLowerCase();
    const isTag = isBare
      ? closed.has(name) || UNCLOSED.test(name)
      : hasAttribute || (name.length > 1 && closed.has(name));
    return isTag ? opening : `&lt;${written}`;
  });
}
