import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { readUserFile } from '#libs/text/read-file.js';
import { UserError } from '#libs/text/user-error.js';
import { CommandFailure, ExitCode } from '../exit-code.js';

/** In place of a file's name. */
export const STANDARD_INPUT = '-';

const MAX_INPUT_MIB = 2;
const MAX_INPUT_BYTES = MAX_INPUT_MIB * 1024 * 1024;

export interface Input {
  bytes: Buffer;
  /** Its name in messages. */
  source: string;
}

export async function readInput(file: string): Promise<Input> {
  const source = file === STANDARD_INPUT ? 'Standard input' : file;
  const bytes = file === STANDARD_INPUT ? await readPipe() : readUserFile(file);
  if (bytes.length <= MAX_INPUT_BYTES) return { bytes, source };
  throw new UserError(`${source} is over ${MAX_INPUT_MIB} MiB. Check that it is the right one.`);
}

async function readPipe(): Promise<Buffer> {
  if (process.stdin.isTTY) {
    throw new UserError('Secrets typed here would show on the screen. Name a file, or pipe it in.');
  }
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    if ((size += chunk.length) > MAX_INPUT_BYTES) break;
  }
  return Buffer.concat(chunks);
}

export type Ask = (prompt: string) => Promise<string>;

/** Asks questions at the terminal. They go to standard error, which leaves the output for a pipe. */
export async function withPrompt<T>(
  work: (ask: Ask) => Promise<T>,
  { echo = true } = {},
): Promise<T> {
  const output = echo
    ? process.stderr
    : new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({
    input: process.stdin,
    output,
    terminal: true,
    historySize: 0,
  });
  const lines: AsyncIterator<string, unknown> = terminal[Symbol.asyncIterator]();
  let isOpen = true;
  terminal.once('close', () => (isOpen = false));
  try {
    return await work(async (prompt) => {
      if (echo && isOpen) {
        terminal.setPrompt(prompt);
        terminal.prompt();
      } else process.stderr.write(prompt);
      const line = await lines.next();
      if (!echo || line.done) process.stderr.write('\n');
      // Ctrl+C and Ctrl+D both close the interface.
      if (line.done) throw new CommandFailure(ExitCode.failed, 'Cancelled. Nothing was changed.');
      return line.value;
    });
  } finally {
    terminal.close();
  }
}

/** Asks twice with no echo, since a slip of the hand would spend a login. */
export function promptSecret(name: string): Promise<string> {
  const askTwice = async (ask: Ask): Promise<string> => {
    const secret = await ask(`${name}: `);
    if (secret === (await ask(`${name}, again: `))) return secret;
    throw new UserError('The two entries differ. Nothing was changed.');
  };
  return withPrompt(askTwice, { echo: false });
}
