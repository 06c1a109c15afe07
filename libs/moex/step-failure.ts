import type { HttpClient, HttpReply } from '../http-client/http-client.js';
import { retryAfterMs } from '../http-client/reply.js';
import { TransportError } from '../http-client/transport-error.js';

export const STEPS = ['passport', 'signer', 'token'] as const;
export type Step = (typeof STEPS)[number];

/** Refused: a person must act. Passing: it may end by itself. Malformed: the reply made no sense. */
export type FailureKind = 'refused' | 'passing' | 'malformed';

const CODE_ENDINGS = {
  refused: 'rejected',
  passing: 'unavailable',
  malformed: 'malformed',
} as const;
export type FailureCode = `${Step}_${(typeof CODE_ENDINGS)[FailureKind]}`;

const STEP_NAMES: Record<Step, string> = {
  passport: 'Passport',
  signer: 'The signer',
  token: 'The token endpoint',
};

/** Why a step failed, decided once where it happened. The message is safe to show anywhere. */
export class StepFailure extends Error {
  override readonly name: string = 'StepFailure';
  readonly code: FailureCode;

  constructor(
    readonly step: Step,
    readonly kind: FailureKind,
    message: string,
    readonly retryAfterMs?: number,
  ) {
    super(message);
    this.code = `${step}_${CODE_ENDINGS[kind]}`;
  }
}

/** Makes a step's HTTP call, and classifies it if no reply comes. */
export async function callStep(
  step: Step,
  http: HttpClient,
  request: Parameters<HttpClient['send']>[0],
): Promise<HttpReply> {
  try {
    return await http.send(request);
  } catch (error) {
    const { fault, message } = TransportError.from(error);
    const kind = fault === 'too-large' || fault === 'not-http' ? 'malformed' : 'passing';
    throw new StepFailure(step, kind, `${STEP_NAMES[step]} at ${request.url.host}: ${message}.`);
  }
}

/** Whether a status says that the server did not get as far as looking at the request. */
export function isOutage(status: number): boolean {
  return status === 408 || status === 429 || (status >= 500 && status < 600);
}

/** Classifies a status to which the step gives no meaning of its own. */
export function unexpectedStatus(
  step: Step,
  { status, headers }: HttpReply,
  answer = `HTTP ${status}`,
): StepFailure {
  const answered = `${STEP_NAMES[step]} answered ${answer}.`;
  if (isOutage(status)) return new StepFailure(step, 'passing', answered, retryAfterMs(headers));
  return new StepFailure(step, 'malformed', `${answered} Check its URL.`);
}
