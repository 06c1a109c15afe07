/** Distinguished names as RFC 4514, OpenSSL and Windows write them. */

export type Attribute = [type: string, value: string];

const TYPE = String.raw`[\p{L}\d.]+`;
const ALIASES: Record<string, string> = {
  E: 'EMAILADDRESS',
  EMAIL: 'EMAILADDRESS',
  S: 'ST',
  T: 'TITLE',
  G: 'GN',
  GIVENNAME: 'GN',
  ИНН: 'INN',
  ОГРН: 'OGRN',
  СНИЛС: 'SNILS',
};

/** In the order written. Absent if the text is no such name. */
export function parseName(text: string): Attribute[] | undefined {
  const [separators, body] = text.startsWith('/') ? ['/', text.slice(1)] : [',+\n', text];
  const value = String.raw`"((?:""|\\.|[^"\\])*)"|((?:\\.|[^\\${separators}])*)`;
  const attribute = new RegExp(` *(${TYPE}) *= *(?:${value}) *(?:[${separators}]|$)`, 'guys');
  const matches = [...body.matchAll(attribute)];
  if (body === '' || matches.map(([whole]) => whole).join('') !== body) return undefined;
  return matches.map(([, written = '', quoted, plain = '']) => {
    const type = written.toUpperCase().replace(/^OID\./, '');
    // Only an escaped space at the end belongs to the value.
    const bare = quoted?.replace(/\\.|""/gs, (pair) => (pair === '""' ? '"' : pair));
    return [ALIASES[type] ?? type, unescape(bare ?? plain.replace(/(\\.)| +$/gs, '$1'))];
  });
}

function unescape(value: string): string {
  return value.replace(/((?:\\x?[\da-f]{2})+)|\\(.)/gis, (_, hex?: string, character?: string) =>
    hex ? Buffer.from(hex.replace(/\\x?/gi, ''), 'hex').toString() : (character ?? ''),
  );
}

/**
 * The same text for every way to write one name. Windows and RFC 4514 put the most specific part
 * first and OpenSSL puts it last, so the direction is ignored.
 */
export function nameKey(attributes: Attribute[]): string {
  const [forward, backward] = [JSON.stringify(attributes), JSON.stringify(attributes.toReversed())];
  return forward < backward ? forward : backward;
}
