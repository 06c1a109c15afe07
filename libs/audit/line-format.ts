/**
 * The audit line, version 1. After the event's own fields come `v`, `chain`, `seq`, `follows` (on a
 * chain's first line), `key_id` (with a key), `prev` and `hash`. The hash covers the line's text up
 * to the comma before `"hash"`, so nothing has to be put in a canonical form.
 */
import { hash } from 'node:crypto';
import { basename, dirname, join } from 'node:path';
import { parseJsonObject } from '../text/json.js';
import { Hmac } from './hmac.js';

export const FORMAT_VERSION = 1;
export const LINE_START = '{"stream":"audit"';
export const MIN_KEY_LENGTH = 32;
export const SHORT_KEY = `is shorter than ${MIN_KEY_LENGTH} characters. Make one with "openssl rand -base64 32".`;
/** The log's message for an audit line that went there instead, in the field `audit`. */
export const NOT_WRITTEN = 'audit line not written';
export const LOST_EVENT = 'audit_lost';
export const CLOSED_EVENT = 'audit_closed';

const HASH_DIGITS = 32;
const HASH_FIELD_LENGTH = ',"hash":""}'.length + HASH_DIGITS;
const HASH_FIELD = /^,"hash":"[0-9a-f]{32}"\}$/;
/** The `prev` of a line that has none before it. */
export const NO_HASH = '0'.repeat(HASH_DIGITS);

/** One line of one chain. A chain is what one process wrote. */
export interface Head {
  chain: string;
  seq: number;
  hash: string;
}

export interface ChainedLine extends Head, Record<string, unknown> {
  v: number;
  prev: string;
  /** The chain of the process before, whose line `seq - 1` has the hash `prev`. */
  follows?: string;
  key_id?: string;
}

export class ChainKey {
  readonly id: string;
  readonly hmac: Hmac;

  constructor(text: string) {
    this.hmac = new Hmac(Buffer.from(text));
    this.id = hashOf('key id', this).slice(0, 8);
  }
}

/** The first 128 bits of SHA-256, or of HMAC-SHA-256 with a key. */
export function hashOf(text: string, key?: ChainKey): string {
  return (key ? key.hmac.hexOf(text) : hash('sha256', text)).slice(0, HASH_DIGITS);
}

export function endsInHash(text: string): boolean {
  return HASH_FIELD.test(text.slice(-HASH_FIELD_LENGTH));
}

export function matchesItsHash(text: string, line: ChainedLine, key?: ChainKey): boolean {
  return endsInHash(text) && hashOf(text.slice(0, -HASH_FIELD_LENGTH), key) === line.hash;
}

export function isChained(line: Record<string, unknown>): line is ChainedLine {
  const { v, chain, seq, prev, hash, follows = '', key_id: keyId = '' } = line;
  return (
    Number.isSafeInteger(v) &&
    Number.isSafeInteger(seq) &&
    [chain, prev, hash, follows, keyId].every(isShortWord)
  );
}

export function headOf(text: string): Head | undefined {
  const line = text.startsWith(LINE_START) ? parseJsonObject(text) : undefined;
  return line && isChained(line) ? line : undefined;
}

/** The default `audit.headFile`. It is hidden, so that `audit.log*` does not take it for a log. */
export function headFileBeside(file: string): string {
  return join(dirname(file), `.${basename(file)}.head`);
}

function isShortWord(value: unknown): boolean {
  return typeof value === 'string' && /^\w{0,64}$/.test(value);
}
