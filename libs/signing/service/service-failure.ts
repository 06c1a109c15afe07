import type { HttpReply } from '../../http-client/http-client.js';
import { StepFailure, unexpectedStatus } from '../../moex/step-failure.js';
import { parseJsonObject } from '../../text/json.js';
import { safeQuote } from '../safe-quote.js';
import type { SigningRequest } from '../signer.js';

const ONE_KEY_CODES = ['signing_failed', 'pin_refused', 'key_busy'];

/** Classifies any reply of the signing service but 200. */
export function serviceFailure(reply: HttpReply, { key, content }: SigningRequest): StepFailure {
  const { code, detail } = parseJsonObject(reply.body) ?? {};
  const quote = typeof detail === 'string' ? safeQuote(detail, [content]) : '';
  const said = quote === '' ? '' : ` It said: ${quote}`;

  const refusal = refusalOf(reply.status, code, key);
  if (refusal) return new StepFailure('signer', 'refused', refusal + said);
  const { kind, message, retryAfterMs } = unexpectedStatus('signer', reply);
  return new StepFailure('signer', kind, message + said, retryAfterMs);
}

/** Whether the service is well, and only the key that was asked for has failed. */
export function concernsOneKey({ body }: HttpReply): boolean {
  return ONE_KEY_CODES.some((code) => code === parseJsonObject(body)?.code);
}

function refusalOf(status: number, code: unknown, key: string): string | undefined {
  if (status === 403 && typeof code === 'string' && code.startsWith('certificate_')) {
    return "The signer no longer trusts the broker's certificate. Renew signer.tls.cert.";
  }
  if (status === 401 || status === 403) {
    return (
      `The signer gives the broker no grant for the key "${key}". Check the account's ` +
      "signing_key, and the broker's identity and keys under the signer's clients."
    );
  }
  // A 404 with no such code is a wrong URL.
  if (code === 'unknown_key') {
    return `The signer has no key "${key}". Correct the account's signing_key, or add the key to the signer.`;
  }
  if (status === 413 || status === 422) {
    return "The signer refused the content, a Passport token. Widen the signer's content setting.";
  }
  if (status === 400 && code !== undefined) {
    return `The signer refused the request for the key "${key}". Check the account's signing_key.`;
  }
  return undefined;
}
