export const EXPIRES_IN_FORMS = ['number', 'string', 'absent', 'zero'] as const;
export const PASSPORT_REFUSALS = [
  'unauthorized',
  'forbidden',
  'bad-request',
  'page',
  'redirect',
  'cleared-cookie',
] as const;
export const COMPRESSIONS = ['none', 'gzip', 'deflate', 'br'] as const;

/** The sandbox's choices where MOEX's guide is silent. The settings class describes each. */
export interface Policy {
  lifetimeSeconds: number;
  expiresIn: (typeof EXPIRES_IN_FORMS)[number];
  newTokenCancelsOld: boolean;
  sameTokenWhileValid: boolean;
  passportRefusal: (typeof PASSPORT_REFUSALS)[number];
  oauthErrors: boolean;
  compression: (typeof COMPRESSIONS)[number];
}

export const DEFAULT_POLICY: Policy = {
  lifetimeSeconds: 3600,
  expiresIn: 'number',
  newTokenCancelsOld: false,
  sameTokenWhileValid: false,
  passportRefusal: 'unauthorized',
  oauthErrors: false,
  compression: 'none',
};

/** Changes a policy in place, so that every part which holds it follows. */
export function changePolicy(policy: Policy, changes: Partial<Policy>): void {
  const given = Object.entries<unknown>(changes).filter(
    ([name, value]) => name in policy && value !== undefined,
  );
  Object.assign(policy, Object.fromEntries(given));
}
