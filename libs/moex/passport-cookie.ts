import type { IncomingHttpHeaders } from 'node:http';

export const COOKIE_NAME = 'MicexPassportCert';

// A proxy may fold several Set-Cookie headers into one. The comma in a date has no "name=" after it.
const FOLD = /(?:,\s+|(?<=;.*),)(?=[\w.-]+=)/;
const PLACEHOLDER = /^(deleted?|removed|expired|invalid|null|nil|none|undefined|false|0|-)$/i;
const TWO_DIGIT_YEAR = /(\d[ -][a-z]{3,9}[ -])(\d\d)(?![\d:])/i;
const UNKNOWN_ZONE = /(?<=\d:\d\d) *[^\d\s:][^\d:]*$/;
// Date and Expires are rounded to the second, each on its own.
const ROUNDING_MS = 1000;

/**
 * The Passport token that a browser would be left with, exactly as sent: these very bytes are
 * signed. Taken for a token, a cookie that is being cleared would hide a refused password.
 */
export function passportCookie(
  headers: IncomingHttpHeaders,
  nowEpochMs: number,
): string | undefined {
  const serverNowMs = Date.parse(headers.date ?? '') || nowEpochMs;
  const jar = new Map<string, string>();
  for (const line of (headers['set-cookie'] ?? []).flatMap((header) => header.split(FOLD))) {
    const [[name, value] = ['', ''], ...rest] = line.split(';').map(nameAndValue);
    if (name !== COOKIE_NAME) continue;
    const attributes = new Map(rest.map(([key, text]) => [key.toLowerCase(), text]));
    const domain = attributes.get('domain')?.toLowerCase().replace(/^\./, '');
    const place = `${domain ?? ''} ${attributes.get('path') ?? '/'}`;
    jar.delete(place);
    const isToken = /^[\x21-\x7e]+$/.test(value) && !PLACEHOLDER.test(value);
    if (isToken && !hasExpired(attributes, serverNowMs)) jar.set(place, value);
  }
  return [...jar.values()].at(-1);
}

function nameAndValue(pair: string): [string, string] {
  const [name = '', ...value] = pair.split('=');
  return [
    name.trim(),
    value
      .join('=')
      .trim()
      .replace(/^"(.*)"$/, '$1'),
  ];
}

function hasExpired(attributes: Map<string, string>, nowMs: number): boolean {
  const maxAge = Number.parseFloat(attributes.get('max-age') ?? '');
  if (!Number.isNaN(maxAge)) return maxAge <= 0;
  // Date.parse would put the year 60 in the last century, and a cookie's does not belong there.
  const expires = attributes
    .get('expires')
    ?.replace(
      TWO_DIGIT_YEAR,
      (_, day: string, year: string) => `${day}${Number(year) < 69 ? 20 : 19}${year}`,
    );
  // A browser takes any zone for GMT, where Date.parse gives up on one such as MSK.
  const atMs = [expires, expires?.replace(UNKNOWN_ZONE, ' GMT')]
    .map((date = '') => Date.parse(date))
    .find((each) => !Number.isNaN(each));
  return atMs === undefined ? /\b19\d\d\b/.test(expires ?? '') : atMs <= nowMs + ROUNDING_MS;
}
