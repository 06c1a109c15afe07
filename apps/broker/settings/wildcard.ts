/** `*` stands for any characters. Not a regular expression, which could backtrack for a long time. */
export function matchesPattern(pattern: string, text: string): boolean {
  const firstStar = pattern.indexOf('*');
  if (firstStar === -1) return pattern === text;
  if (firstStar === pattern.length - 1) return text.startsWith(pattern.slice(0, -1));
  const [head = '', ...middle] = pattern.split('*');
  const tail = middle.pop() ?? '';
  let position = text.startsWith(head) ? head.length : Infinity;
  for (const part of middle) {
    const found = text.indexOf(part, position);
    position = found === -1 ? Infinity : Math.max(position, found + part.length);
  }
  return text.endsWith(tail) && position <= text.length - tail.length;
}
