import { isUtf8 } from 'node:buffer';
import { decodeBase64 } from '#libs/signing/base64.js';
import { decodeText } from '#libs/text/decode-text.js';

const PEM_BODY = /-----BEGIN (?:CMS|PKCS7|PKCS #7 SIGNED DATA|SIGNED MESSAGE)-----([^-]*)-----END /;

/** A signature that a program wrote in binary, Base64 or PEM. `undefined` for anything else. */
export function decodeSignature(output: Buffer): Buffer | undefined {
  if (startsLikeCms(output)) return output;
  const text = textOf(output);
  const decoded = decodeBase64(PEM_BODY.exec(text)?.[1] ?? text);
  return decoded && startsLikeCms(decoded) ? decoded : undefined;
}

/** A program's messages. Russian Windows has CP866 for the console and Windows-1251 for files. */
export function decodeMessages(output: Buffer): string {
  if (isUtf8(output)) return output.toString();
  const asConsole = new TextDecoder('ibm866').decode(output);
  const asFile = new TextDecoder('windows-1251').decode(output);
  return russianLetters(asFile) > russianLetters(asConsole) ? asFile : asConsole;
}

function russianLetters(text: string): number {
  return text.replace(/[^а-я]/gi, '').length;
}

/** A SEQUENCE with a long or indefinite length. The rest is for MOEX to judge. */
function startsLikeCms([tag, length = 0]: Buffer): boolean {
  return tag === 0x30 && length >= 0x80 && length <= 0x84;
}

function textOf(output: Buffer): string {
  try {
    return decodeText(output, 'The output');
  } catch {
    // A banner in some code page may come before a PEM block.
    return output.toString('latin1');
  }
}
