import { distance } from 'fastest-levenshtein';

const MAX_EDITS = 3;
const MAX_EDITED_SHARE = 1 / 3;
const MIN_PART_LENGTH = 4;

/** The known name that a mistyped one was probably meant to be. Absent if none is close. */
export function nearestName(name: string, known: readonly string[]): string | undefined {
  const typed = comparable(name.slice(0, 64));
  return known
    .map((each) => ({ each, difference: differenceOf(typed, comparable(each)) }))
    .filter(({ difference }) => difference <= MAX_EDITED_SHARE)
    .sort((a, b) => a.difference - b.difference)[0]?.each;
}

/** A sentence to follow "X is unknown": the close name if there is one, or else all of them. */
export function hintFor(name: string, known: readonly string[]): string {
  const nearest = nearestName(name, known);
  return nearest ? `Did you mean "${nearest}"?` : `Known here: ${[...new Set(known)].join(', ')}.`;
}

function comparable(name: string): string {
  return name.toLowerCase().replace(/[\s._-]/g, '');
}

/** From 0 for the same name to 1 for names with nothing in common. */
function differenceOf(a: string, b: string): number {
  const [short, long] = a.length <= b.length ? [a, b] : [b, a];
  const edits = isTransposition(a, b) ? 1 : distance(a, b);
  // Two edits turn a short word into another word: "start" into "store".
  const allowed = Math.min(MAX_EDITS, Math.max(1, Math.floor((long.length - 1) / 3)));
  if (edits <= allowed) return edits / long.length;
  const isPart = long.startsWith(short) || long.endsWith(short);
  return isPart && short.length >= MIN_PART_LENGTH ? MAX_EDITED_SHARE : 1;
}

function isTransposition(a: string, b: string): boolean {
  const at = a.split('').findIndex((letter, index) => letter !== b[index]);
  return at >= 0 && b === a.slice(0, at) + a.charAt(at + 1) + a.charAt(at) + a.slice(at + 2);
}
