import { basename } from 'node:path';
import { mentionsPin } from '#libs/signing/pin-guard.js';
import { safeQuote } from '#libs/signing/safe-quote.js';
import { codeOf } from '#libs/text/user-error.js';
import { MAX_OUTPUT_BYTES, type ProgramResult } from '#libs/runtime/run-program.js';
import type { KnownError } from './tool.js';

const QUOTED_LINES = 3;

const KILLED_FOR = {
  deadline:
    'The signing program did not finish within timeoutSeconds. It may be waiting for a dialogue.',
  flood: `The signing program printed more than ${MAX_OUTPUT_BYTES} bytes. It may be asking a question.`,
  shutdown: 'The signer is stopping.',
};

export interface ToolFailure {
  cause: 'pin' | 'known' | 'unexplained';
  message: string;
}

/** Says why a program made no signature, from how it ended and what it printed. */
export function explainFailure(
  result: ProgramResult,
  messages: string,
  knownErrors: KnownError[],
  secrets: { pin?: string; content: Buffer },
): ToolFailure {
  const known = knownErrors.find(({ pattern }) => pattern.test(messages));
  const advice = known?.advice ?? describeEnding(result);
  // A flood is cut anywhere, and a PIN beyond ASCII is echoed in a code page we cannot know.
  const isQuotable = result.killedFor !== 'flood' && /^[!-~]*$/.test(secrets.pin ?? '');
  const quote = isQuotable ? safeQuote(lastLines(messages), [secrets.pin, secrets.content]) : '';
  const message = quote === '' ? advice : `${advice} It printed: ${quote}`;

  if (known) return { cause: known.isPinRefusal ? 'pin' : 'known', message };
  const blamesPin = secrets.pin !== undefined && mentionsPin(messages);
  return { cause: blamesPin ? 'pin' : 'unexplained', message };
}

/** The error's own message is dropped: it may list the arguments, and so the PIN. */
export function explainStartFailure(error: unknown, executable: string): string {
  const code = codeOf(error) ?? 'no code';
  return `The signing program cannot be started (${code}). Check that executable (${basename(executable)}) exists and that the signer's user may run it.`;
}

function describeEnding({ killedFor, exitCode }: ProgramResult): string {
  if (killedFor) return KILLED_FOR[killedFor];
  if (exitCode === 0) {
    return 'The signing program wrote no binary, Base64 or PEM signature. Check its arguments.';
  }
  return `The signing program failed (${exitCode === null ? 'killed' : `exit code ${exitCode}`}).`;
}

/** The error comes after the banner. */
function lastLines(messages: string): string {
  const lines = messages.split(/[\r\n]+/).filter((line) => line.trim() !== '');
  return lines.slice(-QUOTED_LINES).join('\n');
}
