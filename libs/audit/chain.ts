import { randomBytes } from 'node:crypto';
import {
  FORMAT_VERSION,
  hashOf,
  LINE_START,
  NO_HASH,
  type ChainKey,
  type Head,
} from './line-format.js';

const HALF_ID_DIGITS = 8;

export type AuditFields = Record<string, unknown>;

export interface SealedLine extends Head {
  /** With its line feed. */
  text: string;
}

/**
 * Numbers the lines of one process, and ties each to the one before. Each process has a chain id of
 * its own, so that replicas can share a file or a collector.
 */
export class Chain {
  isEmpty = true;
  private readonly id: string;
  private readonly keyField: string;
  private followsField: string;
  private seq: number;
  private hash: string;
  private time = { epochMs: NaN, text: '' };

  constructor(
    private readonly key?: ChainKey,
    previous?: Head,
  ) {
    this.id = (previous ? trailOf(previous.chain) : randomHalf()) + randomHalf();
    this.keyField = key ? `,"key_id":"${key.id}"` : '';
    this.followsField = previous ? `,"follows":"${previous.chain}"` : '';
    this.seq = previous?.seq ?? 0;
    this.hash = previous?.hash ?? NO_HASH;
  }

  /** Built as text, since the gateway makes one or two for each call. */
  seal(epochMs: number, event: string, fields: AuditFields): SealedLine {
    if (epochMs !== this.time.epochMs)
      this.time = { epochMs, text: new Date(epochMs).toISOString() };
    const own = JSON.stringify(fields).slice(1, -1);
    const seq = ++this.seq;
    const covered =
      `${LINE_START},"time":"${this.time.text}","event":${JSON.stringify(event)}${own && ','}${own}` +
      `,"v":${FORMAT_VERSION},"chain":"${this.id}","seq":${seq}${this.followsField}${this.keyField}` +
      `,"prev":"${this.hash}"`;
    const hash = (this.hash = hashOf(covered, this.key));
    this.followsField = '';
    this.isEmpty = false;
    return { chain: this.id, seq, hash, text: `${covered},"hash":"${hash}"}\n` };
  }
}

/** The first half of a chain's id, which the chains that follow it keep. */
export function trailOf(chain: string): string {
  return chain.slice(0, HALF_ID_DIGITS);
}

function randomHalf(): string {
  return randomBytes(HALF_ID_DIGITS / 2).toString('hex');
}
