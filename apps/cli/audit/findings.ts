export interface Place {
  file: string;
  line: number;
}

/** Each of these leaves a trail unproven, with no sign that anyone has altered it. */
export const ALLOWABLE = ['lost', 'partial', 'unchained', 'unkeyed'] as const;
const ALTERATIONS = ['changed', 'missing', 'out of order', 'repeated'] as const;

export type FindingKind = (typeof ALLOWABLE)[number] | (typeof ALTERATIONS)[number] | 'unchecked';

export interface Finding {
  kind: FindingKind;
  /** Absent for lines of which no file has a trace. */
  at?: Place;
  detail: string;
}

export function isAlteration({ kind }: Finding): boolean {
  return ALTERATIONS.some((each) => each === kind);
}

export function countOf(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function describePlace({ file, line }: Place): string {
  return `${file}:${line}`;
}

export function describeRange(first: number, last: number): string {
  return first === last ? `seq ${first}` : `seq ${first} to ${last}`;
}
