import type { Grant } from '#libs/api-server/callers.js';
import { section, text, textList, type CrossChecked } from '#libs/config/setting.js';
import { IdentitySettings } from '#libs/tls/identity.js';
import { CallRule } from './call-rule.js';
import { matchesPattern } from './wildcard.js';

export const PERMISSIONS = ['read', 'call', 'inspect', 'operate', 'rotate'] as const;
export type Permission = (typeof PERMISSIONS)[number];

// Commenting out a list's last entry leaves the key blank, which must not come to mean "any".
const LIMIT = { optional: true, ifBlank: 'Write [] to allow none, or remove it to allow any.' };

/** A client certificate's identity, with its grants. A certificate may match several. */
export class Consumer implements Grant, CrossChecked {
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

  @textList(
    'The only gateway calls that it may make, each a method and a path under `moex.apiUrl`, such ' +
      'as `GET /reports/*`. Default: any call.',
    LIMIT,
  )
  calls?: string[];

  @textList(
    'The only signing keys that it may set on an account. `*` stands for any characters. ' +
      'Default: any key.',
    LIMIT,
  )
  signingKeys?: string[];

  #rules?: CallRule[];

  /** With no account: whether it has the permission for any. */
  may(permission: string, account?: string): boolean {
    return this.can.includes(permission) && (account === undefined || this.covers(account));
  }

  covers(account: string): boolean {
    return this.accounts.some((pattern) => matchesPattern(pattern, account));
  }

  /** `segments` come from `pathSegments`. */
  mayCall(method: string, segments: string[]): boolean {
    if (!this.calls) return true;
    this.#rules ??= this.calls
      .map((each) => CallRule.parse(each))
      .filter((rule) => rule instanceof CallRule);
    return this.#rules.some((rule) => rule.allows(method, segments));
  }

  maySetKey(key: string): boolean {
    return this.signingKeys?.some((pattern) => matchesPattern(pattern, key)) ?? true;
  }

  mistakes(): [string, string][] {
    return (this.calls ?? []).flatMap((each, index): [string, string][] => {
      const rule = CallRule.parse(each);
      return typeof rule === 'string' ? [[`calls[${index}]`, rule]] : [];
    });
  }
}
