/** The state's root, to which MOEX's certificates chain. Node and most systems do not trust it. */
export const RUSSIAN_ROOT = {
  name: 'Russian Trusted Root CA',
  url: 'https://gu-st.ru/content/lending/russian_trusted_root_ca_pem.crt',
  sha256: 'D26D2D0231B7C39F92CC738512BA54103519E4405D68B5BD703E9788CA8ECF31',
} as const;

export const RUSSIAN_ROOT_ADVICE =
  `Get the ${RUSSIAN_ROOT.name} from ${RUSSIAN_ROOT.url}, check that its SHA-256 fingerprint is ` +
  `${RUSSIAN_ROOT.sha256}, and trust it only for MOEX: as moex.ca, or as apiCa in the client`;

/** What to do about an untrusted issuer, if it is that root or a CA under it. */
export function russianRootAdvice(issuer: string): string | undefined {
  if (issuer === RUSSIAN_ROOT.name) return RUSSIAN_ROOT_ADVICE;
  if (issuer !== 'Russian Trusted Sub CA') return undefined;
  return `${RUSSIAN_ROOT_ADVICE}. The server does not send the Sub CA, so add that to the same file`;
}
