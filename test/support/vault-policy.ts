import { readFileSync } from 'node:fs';

/** A policy as the manual prints it, so that tests prove it is enough. */
export function documentedPolicy(title: 'Read-write' | 'Read-only') {
  const manual = readFileSync('docs/credential-stores.md', 'utf8');
  return new RegExp(`${title}:\\s+\`\`\`hcl\\n([^\`]+)`).exec(manual)![1]!;
}
