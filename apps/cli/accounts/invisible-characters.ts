import type { Fields } from './account-document.js';

const INVISIBLE = /(?! )[\p{Zs}\p{Cf}]/u;

/** Text copied from a web page or a letter brings them along, and each would cost a login. */
export function invisibleCharacterWarnings(fields: Fields): string[] {
  return Object.entries(fields)
    .filter(([, value]) => typeof value === 'string' && INVISIBLE.test(value))
    .map(
      ([field]) =>
        `"${field}" has a no-break space or an invisible character, which is kept. If you pasted the value, type it again.`,
    );
}
