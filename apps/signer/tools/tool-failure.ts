import { basename } from 'node:path';
import { saysPinIsWrong } from '#libs/signing/pin-messages.js';
import { safeQuote } from '#libs/signing/safe-quote.js';
import { codeOf } from '#libs/text/user-error.js';
import { MAX_OUTPUT_BYTES, type ProgramResult } from '#libs/runtime/run-program.js';
import type { Tool } from './tool.js';

const QUOTED_LINES = 3;

const KILLED_FOR = {
  deadline: 'The signing program did not finish within timeoutSeconds.',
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
  { knownErrors, timeoutAdvice }: Tool,
  secrets: { pin?: string; content: Buffer },
): ToolFailure {
  const known = knownErrors.find(({ pattern }) => pattern.test(messages));
  const advice = known?.advice ?? describeEnding(result, timeoutAdvice);
  // A flood is cut anywhere, and a PIN beyond ASCII is echoed in a code page we cannot know.
  const isQuotable = result.killedFor !== 'flood' && /^[!-~]*$/.test(secrets.pin ?? '');
  const quote = isQuotable ? safeQuote(lastLines(messages), [secrets.pin, secrets.content]) : '';
  const message = quote === '' ? advice : `${advice} It printed: ${quote}`;

  // After a wrong PIN, a program may ask for another, and then end with some other error.
  const blamesPin = known?.isPinRefusal ?? (secrets.pin !== undefined && saysPinIsWrong(messages));
  if (blamesPin) return { cause: 'pin', message };
  return { cause: known ? 'known' : 'unexplained', message };
}

/** The error's own message is dropped: it may list the arguments, and so the PIN. */
export function explainStartFailure(error: unknown, executable: string): string {
  const code = codeOf(error) ?? 'no code';
  return `The signing program cannot be started (${code}). ${checkExecutable(executable)}`;
}

export function explainMissingProgram(executable: string): string {
  return `The signing program is missing. ${checkExecutable(executable)}`;
}

function checkExecutable(executable: string): string {
  return `Check that executable (${basename(executable)}) exists and that the signer's user may run it.`;
}

function describeEnding(
  { killedFor, exitCode }: ProgramResult,
  timeoutAdvice = 'It may be waiting for a dialogue.',
): string {
  if (killedFor === 'deadline') return `${KILLED_FOR.deadline} ${timeoutAdvice}`;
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
