import type { Grant } from '#libs/api-server/callers.js';
import { section, text, textList } from '#libs/config/setting.js';
import { IdentitySettings } from '#libs/tls/identity.js';

export const PERMISSIONS = ['read', 'call', 'inspect', 'operate', 'rotate'] as const;
export type Permission = (typeof PERMISSIONS)[number];

/** A client certificate's identity, with its grants. A certificate may match several. */
export class Consumer implements Grant {
  @text('Its name in metrics and the audit trail.')
  name!: string;

  @section('Its client certificate.', IdentitySettings)
  identity!: IdentitySettings;

  @textList('The accounts it may use. `*` stands for any characters.', {
    pattern: [/^[a-z0-9._*-]{1,63}$/, 'account ids in lower case, with "*" as the only wildcard'],
  })
  accounts!: string[];

  @textList('What it may do with them.', { choices: PERMISSIONS })
  can: string[] = ['read'];

  /** With no account: whether it has the permission for any. */
  may(permission: string, account?: string): boolean {
    if (!this.can.includes(permission)) return false;
    return (
      account === undefined || this.accounts.some((pattern) => matchesPattern(pattern, account))
    );
  }
}

// Not a regular expression: with several wildcards, one could backtrack for a long time.
function matchesPattern(pattern: string, id: string): boolean {
  const firstStar = pattern.indexOf('*');
  if (firstStar === -1) return pattern === id;
  if (firstStar === pattern.length - 1) return id.startsWith(pattern.slice(0, -1));
  const [head = '', ...middle] = pattern.split('*');
  const tail = middle.pop() ?? '';
  let position = id.startsWith(head) ? head.length : Infinity;
  for (const part of middle) {
    const found = id.indexOf(part, position);
    position = found === -1 ? Infinity : Math.max(position, found + part.length);
  }
  return id.endsWith(tail) && position <= id.length - tail.length;
}
