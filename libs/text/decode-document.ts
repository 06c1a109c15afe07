import { decodeWithFallback, isCodePageText, notUnicode } from './decode-text.js';
import { parseDocument } from './parse-document.js';

// Another code page, or UTF-8, read as Windows-1251 gives signs that Russian does not use.
const NOT_RUSSIAN = /[^\p{ASCII}А-яЁё«»№–—]/u;
// Or it gives a lone Cyrillic letter in a Latin word, as the "é" of Windows-1252 does.
const MISREAD_ACCENT = /[a-z][А-я](?![А-яЁё])|(?<![А-яЁё])[А-я][a-z]/;

export interface DecodedDocument {
  document: unknown;
  /** The keys and values whose letters would differ if the file were in another code page. */
  guessed: ReadonlySet<string>;
}

/** YAML or JSON in Unicode or, if what is outside its comments reads as Russian, Windows-1251. */
export function decodeDocument(bytes: Uint8Array, source: string): DecodedDocument {
  const document = parseDocument(decodeWithFallback(bytes, source), source);
  const guessed = isCodePageText(bytes) ? nonAsciiTexts(document) : [];
  if (guessed.some((text) => NOT_RUSSIAN.test(text) || MISREAD_ACCENT.test(text))) {
    throw notUnicode(source);
  }
  return { document, guessed: new Set(guessed) };
}

export function nonAsciiTexts(value: unknown): string[] {
  if (typeof value === 'string') return /\P{ASCII}/u.test(value) ? [value] : [];
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flat().flatMap(nonAsciiTexts);
}
