import { readFileSync } from 'node:fs';
import { CLI, run } from '../support/child.js';

export const AUDIT_KEY = 'a key for the tests, and for nothing else';

export const linesOf = (file: string) => readFileSync(file, 'utf8').split('\n').filter(Boolean);
export const entriesOf = (file: string): any[] => linesOf(file).map((line) => JSON.parse(line));
export const textOf = (lines: string[]) => lines.map((line) => `${line}\n`).join('');

/** Runs the built `audit` command. */
export const audit = (args: string[], options: Parameters<typeof run>[2] = {}) =>
  run(process.execPath, [CLI, 'audit', ...args], options);
