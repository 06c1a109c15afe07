/** The ways in which web frameworks let a request stand for another method or path. */
import type { IncomingHttpHeaders } from 'node:http';

// Without punctuation, since servers take "_" and "." in a name for "-".
const OVERRIDE_NAME =
  /^x?(?:(?:http|original|forwarded|override)method|(?:http)?methodoverride|(?:original|rewrite|forwarded|override)(?:ur[il]|path))$|^xmethod$/;
// Nearly every call has only these, in one letter case or another.
const COMMON_NAME = /^(?:host|connection|user-agent|(?:accept|content)(?:-\w+)?)$/i;
// PHP turns a dot or a space in a field's name into "_".
const METHOD_FIELD = /^\s*[_.]method(?:$|[[\0])/i;

// In a form, any of its letters may be escaped.
const ESCAPABLE_METHOD = '(?:m|%[46]d)(?:e|%[46]5)(?:t|%[57]4)(?:h|%[46]8)(?:o|%[46]f)(?:d|%[46]4)';
const JSON_METHOD = '_method'.replace(
  /./g,
  (letter) => `(?:${letter}|\\\\u00${letter.charCodeAt(0).toString(16)})`,
);
const METHOD_FIELD_IN_BODY = new RegExp(
  [
    `(?:^|[&;])[ +]{0,8}(?:[_.]|%5f|%2e)${ESCAPABLE_METHOD}(?:[=[]|%5b|%00)`,
    `name=["']?[_.]method\\b`,
    `"${JSON_METHOD}"\\s*:`,
  ].join('|'),
  'i',
);

export function hasOverrideHeader(rawHeaders: string[]): boolean {
  return rawHeaders.some((name, index) => index % 2 === 0 && isOverrideName(name));
}

/** A compressed body cannot be searched for a `_method` field. */
export function hasEncodedBody({
  'content-encoding': encoding = '',
}: IncomingHttpHeaders): boolean {
  return !/^(identity)?$/i.test(encoding);
}

export function hasOverrideParameter(query: string): boolean {
  if (query === '') return false;
  return [...new URLSearchParams(query.replaceAll(';', '&')).keys()].some(isOverrideName);
}

/** A `_method` field of a form, a multipart body or JSON. The Content-Type is not trusted. */
export function hasOverrideField(body: Buffer | string): boolean {
  return METHOD_FIELD_IN_BODY.test(body.toString('latin1'));
}

function isOverrideName(name: string): boolean {
  if (COMMON_NAME.test(name)) return false;
  return METHOD_FIELD.test(name) || OVERRIDE_NAME.test(name.toLowerCase().replace(/[^a-z]/g, ''));
}
