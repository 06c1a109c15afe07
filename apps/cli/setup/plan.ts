/** What `init` and `demo` decide before they write anything. */
export interface Plan {
  broker: Service;
  signer: Service;
  /** `ca` is a file in the folder, as is every other file that a plan names. */
  moex: { passportUrl: string; tokenUrl: string; apiUrl?: string; ca?: string };
  keys: SigningKey[];
  /** Absent: encrypted files. */
  vault?: Vault;
  redis?: Redis;
  consumers: Grant[];
}

export interface Service {
  /** The names and addresses in its certificate. Its URL has the first. */
  hosts: [string, ...string[]];
  listenHost: string;
  port: number;
  opsPort: number;
  /** The file of the key that its audit trail is chained with. */
  auditKey?: string;
}

export interface SigningKey {
  name: string;
  backend: string;
  settings: Record<string, string>;
}

export interface Vault {
  url: string;
  mount: string;
  path: string;
  ca?: string;
}

export interface Redis {
  url: string;
  ca?: string;
  wantsCertificate: boolean;
}

export interface Grant {
  name: string;
  identity: { commonName: string } | { uri: string };
  accounts: string[];
  can: string[];
  calls?: string[];
  signingKeys?: string[];
}

/** Contents by file name. */
export type Files = Record<string, string>;

export function urlOf({ hosts: [host], port }: Service): string {
  return `https://${host}:${port}`;
}

export function operatorGrant(commonName: string): Grant {
  return {
    name: 'operator',
    identity: { commonName },
    accounts: ['*'],
    can: ['inspect', 'operate', 'rotate'],
  };
}
