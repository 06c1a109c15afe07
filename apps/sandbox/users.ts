import { readHolderCertificate } from '#libs/gost/holder-certificate.js';
import { readPublicKey } from '#libs/gost/key-encoding.js';
import { UserError } from '#libs/text/user-error.js';

export const DEFAULT_SCOPES = ['spfi'];
const WRONG_PASSWORDS_TO_LOCK = 5;

export interface SandboxUser {
  login: string;
  password: string;
  clientId: string;
  clientSecret: string;
  /** The user's GOST certificate, as PEM. */
  certificate: string;
  /** By default, `spfi`. */
  scopes?: string[];
}

export type KnownUser = SandboxUser & { certificateDer: Buffer };

/** A login's letter case does not matter, which is the harder case for a login budget. */
export class Users {
  private readonly byLogin = new Map<string, KnownUser>();
  private readonly wrongInARow = new Map<string, number>();

  /** Adds a user, or replaces the one with that login. A lock stays. */
  add(user: SandboxUser): void {
    const source = `The certificate of "${user.login}"`;
    this.byLogin.set(user.login.toLowerCase(), {
      ...user,
      certificateDer: gostCertificateIn(Buffer.from(user.certificate), source),
    });
  }

  update(login: string, changes: Partial<Omit<SandboxUser, 'login'>>): void {
    const user = this.find(login);
    if (!user) throw new UserError(`The sandbox has no user "${login}". Add it first.`);
    this.add({ ...user, ...changes });
  }

  find(login: string): KnownUser | undefined {
    return this.byLogin.get(login.toLowerCase());
  }

  isLocked(login: string): boolean {
    return this.wrongPasswords(login) >= WRONG_PASSWORDS_TO_LOCK;
  }

  /** In a row, since the user last logged in. */
  wrongPasswords(login: string): number {
    return this.wrongInARow.get(this.find(login)?.login ?? '') ?? 0;
  }

  locked(): string[] {
    return [...this.wrongInARow.keys()].filter((login) => this.isLocked(login));
  }

  unlock(login: string): void {
    this.wrongInARow.delete(this.find(login)?.login ?? '');
  }

  /** One login attempt, which counts towards a lock. */
  attempt(login: string, password: string): 'accepted' | 'refused' | 'locked' {
    const user = this.find(login);
    if (!user) return 'refused';
    if (this.isLocked(login)) return 'locked';
    if (user.password !== password) {
      this.wrongInARow.set(user.login, this.wrongPasswords(login) + 1);
      return 'refused';
    }
    this.unlock(login);
    return 'accepted';
  }
}

/** The DER of the user's certificate in a file's bytes, which must have a GOST key. */
export function gostCertificateIn(bytes: Buffer, source: string): Buffer {
  const certificate = readHolderCertificate({ name: source, bytes });
  if (certificate && readPublicKey(certificate)) return certificate.summary.der;
  throw new UserError(
    `${source} is not a GOST R 34.10-2012 certificate. Give the one the user signs with.`,
  );
}
