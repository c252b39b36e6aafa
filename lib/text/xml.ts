export const XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';
export const XML_HEADERS = { 'content-type': 'application/xml; charset=utf-8' };

/** For text and attributes. What XML cannot carry at all becomes U+FFFD. */
export function escapeXml(text: string): string {
  return text
    .toWellFormed()
    .replace(/[<>&"\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/[\p{Cc}\ufffe\uffff]/gu, '\ufffd');
}

/** A string is text, and a list holds elements that are written already. */
export function element(
  name: string,
  content: string | string[],
  attributes: Record<string, string | number | undefined> = {},
): string {
  const written = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? '' : ` ${key}="${escapeXml(String(value))}"`,
  );
  return `<${name}${written.join('')}>${typeof content === 'string' ? escapeXml(content) : content.join('')}</${name}>`;
}
