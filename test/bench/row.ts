import type { Scratch } from '../support/scratch.js';

export type Row = [measure: string, figure: string, target?: string, met?: boolean];
export type Measure = (scratch: Scratch) => AsyncGenerator<Row>;

export const whole = (value: number) => Math.round(value).toLocaleString('en');
export const short = (value: number) => value.toFixed(2);

export const atLeast = (target: number, value: number) =>
  [`at least ${target}`, value >= target] as const;
export const atMost = (target: number, value: number) =>
  [`at most ${target}`, value <= target] as const;
