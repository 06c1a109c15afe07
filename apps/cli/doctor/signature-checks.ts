import { unescape } from 'node:querystring';
import { readCertificate } from '#libs/gost/certificate.js';
import { inspectSignature } from '#libs/gost/inspect-signature.js';
import { readPublicKey } from '#libs/gost/key-encoding.js';
import { verifyDetached } from '#libs/gost/verify-detached.js';
import { judgeValidity } from './certificate-checks.js';
import { fail, ok, warn, type Verdict } from './finding.js';

const NEW_CERTIFICATE = "Get a new one from MOEX's CA, and install it at the signer.";

/** What scripts around a signing tool tend to make of the content. */
const MISHANDLINGS: [how: string, change: (text: string) => Buffer][] = [
  ['with a line end added', (text) => Buffer.from(`${text}\n`)],
  ['with a line end added', (text) => Buffer.from(`${text}\r\n`)],
  ['with a byte-order mark', (text) => Buffer.from(`\uFEFF${text}`)],
  ['as UTF-16', (text) => Buffer.from(text, 'utf16le')],
  ['as UTF-16', (text) => Buffer.from(`\uFEFF${text}\r\n`, 'utf16le')],
  ['still in Base64', (text) => Buffer.from(Buffer.from(text).toString('base64'))],
  ['decoded from Base64 twice', (text) => Buffer.from(text, 'base64')],
  ['with its percent escapes decoded', (text) => Buffer.from(unescape(text))],
];

/** What MOEX would hold against a signature, and answer with a bare 403. */
export function judgeSignature(cms: Buffer, content: string, algorithm: string): Verdict[] {
  const { certificate } = inspectSignature(cms) ?? {};
  const form = judgeForm(cms, content, algorithm);
  if (!certificate) return [form];
  const name = `The certificate of ${certificate.subject}`;
  return [form, judgeValidity('signing', name, certificate, NEW_CERTIFICATE)];
}

function judgeForm(cms: Buffer, content: string, algorithm: string): Verdict {
  const { outcome } = verifyDetached(cms, Buffer.from(content));
  switch (outcome) {
    case 'valid':
      return ok('It is detached, GOST, and over the right bytes.');
    case 'unreadable':
      return warn(
        'signature_unreadable',
        /^[\s\w+/=-]+$/.test(cms.toString('latin1'))
          ? 'It is Base64 or PEM text, encoded once more. Have the signer encode binary CMS once.'
          : 'It is not CMS that doctor can parse. If MOEX refuses it, check the output format.',
      );
    case 'attached':
      return fail(
        'signature_attached',
        'It is attached: it holds the content. Make the signing tool detach it (-detached).',
      );
    case 'not_gost':
      return /gost/i.test(algorithm)
        ? fail(
            'signature_not_gost',
            "It is not GOST R 34.10-2012. Use the user's GOST certificate.",
          )
        : warn('signature_unverified', 'It is not GOST, so only MOEX can verify it.');
    case 'no_certificate':
      return warn(
        'signature_without_certificate',
        'It holds no certificate, so it cannot be verified. If MOEX refuses it, have one included.',
      );
    case 'other_content':
    case 'bad_signature':
      return judgeMismatch(cms, content, outcome === 'other_content');
  }
}

function judgeMismatch(cms: Buffer, content: string, isOtherContent: boolean): Verdict {
  const [how] =
    MISHANDLINGS.find(([, change]) => verifyDetached(cms, change(content)).outcome === 'valid') ??
    [];
  if (how ?? isOtherContent) {
    return fail(
      'signature_other_content',
      `It is over other bytes${how ? `: the content ${how}` : ''}. Have them signed exactly as sent.`,
    );
  }
  const der = inspectSignature(cms)?.certificate?.der;
  const certificate = der && readCertificate(der);
  if (!certificate || !readPublicKey(certificate)) {
    return warn('signature_unverified', 'Its curve is unknown here, so only MOEX can verify it.');
  }
  return fail(
    'signature_invalid',
    'It does not verify. Check that the key belongs to the certificate, and signs the bytes as sent.',
  );
}
