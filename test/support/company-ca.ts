import { randomBytes, X509Certificate } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from './child.js';
import type { Scratch } from './scratch.js';

export interface CompanyRequest {
  /** As `openssl -subj` takes it. */
  subject: string;
  /** Lines of an OpenSSL extensions section. */
  extensions?: string[];
  /** Text outside ASCII as BMPString, the way a Windows CA writes it. */
  bmp?: boolean;
  rsa?: boolean;
}

const CA_EXTENSIONS = ['basicConstraints=critical,CA:TRUE', 'keyUsage=keyCertSign,cRLSign'];

export async function openssl(cwd: string, command: string, ...more: string[]) {
  const { code, stdout, stderr } = await run('openssl', [...command.split(' '), ...more], { cwd });
  if (code !== 0) throw new Error(`openssl ${command} failed. Is it installed? ${stderr}`);
  return stdout;
}

/** A certificate made by OpenSSL, for the subjects and files that the product's own CA never makes. */
export class CompanyCertificate {
  readonly files: { cert: string; key: string };
  readonly key: string;
  /** PEM: this certificate alone. */
  readonly own: string;
  /** PEM: with its intermediates. */
  readonly cert: string;
  readonly serial: string;

  private constructor(
    private readonly scratch: Scratch,
    readonly directory: string,
    readonly issuer?: CompanyCertificate,
  ) {
    this.files = { cert: join(directory, 'chain.crt'), key: join(directory, 'own.key') };
    this.key = readFileSync(this.files.key, 'utf8');
    this.own = readFileSync(join(directory, 'own.crt'), 'utf8');
    this.cert = this.own + (issuer?.issuer ? issuer.cert : '');
    this.serial = new X509Certificate(this.own).serialNumber;
    writeFileSync(this.files.cert, this.cert);
  }

  static root(scratch: Scratch, subject: string, bmp = false) {
    return CompanyCertificate.make(scratch, { subject, bmp, extensions: CA_EXTENSIONS });
  }

  intermediate(subject: string, bmp = false) {
    return this.issue({ subject, bmp, extensions: CA_EXTENSIONS });
  }

  issue(request: CompanyRequest) {
    return CompanyCertificate.make(this.scratch, request, this);
  }

  /** A PKCS#12 file with the key and the whole chain. */
  async pfx(passphrase: string, options = '') {
    const name = `${randomBytes(4).toString('hex')}.pfx`;
    writeAll(this.directory, this);
    const command = `pkcs12 -export -in all.crt -inkey own.key -out ${name} ${options}`;
    await openssl(this.directory, command.trim(), '-passout', `pass:${passphrase}`);
    return join(this.directory, name);
  }

  /** A PKCS#7 file with the whole chain, the root first, as a Windows CA hands it out. */
  async p7b(form: 'DER' | 'PEM') {
    writeAll(this.directory, this);
    await openssl(
      this.directory,
      `crl2pkcs7 -nocrl -certfile all.crt -outform ${form} -out ${form}.p7b`,
    );
    return join(this.directory, `${form}.p7b`);
  }

  /** A CRL. Each entry is a serial number and a reason; with `base`, it is a delta. */
  async crl(entries: [string, string][], { number = 1, base = 0, hours = 24 } = {}) {
    const rows = entries.map(([serial, reason]) => {
      const cause = reason === 'hold' ? 'holdInstruction,holdInstructionReject' : reason;
      return `R\t491231000000Z\t200101000000Z,${cause}\t${serial}\tunknown\t/CN=${serial}\n`;
    });
    const config = [
      ...['[ca]', 'default_ca=a', '[a]', 'database=index', 'crlnumber=number'],
      ...['default_md=sha256', 'crl_extensions=e', '[e]', 'authorityKeyIdentifier=keyid'],
      ...(base ? [`2.5.29.27=critical,ASN1:INTEGER:${base}`] : []),
    ];
    writeFileSync(join(this.directory, 'index'), rows.join(''));
    writeFileSync(join(this.directory, 'number'), number.toString(16).padStart(4, '0'));
    writeFileSync(join(this.directory, 'ca.cnf'), config.join('\n'));
    const command = 'ca -config ca.cnf -cert own.crt -keyfile own.key -gencrl -crlhours';
    return openssl(this.directory, command, String(hours));
  }

  private static async make(
    scratch: Scratch,
    request: CompanyRequest,
    issuer?: CompanyCertificate,
  ) {
    const { subject, extensions = [], bmp, rsa } = request;
    const directory = scratch.directory();
    const mask = bmp ? 'MASK:0x802' : 'utf8only';
    const config = ['[req]', 'distinguished_name=n', `string_mask=${mask}`, '[n]', '[e]'];
    writeFileSync(join(directory, 'req.cnf'), [...config, ...extensions, ''].join('\n'));
    const key = rsa ? 'rsa:2048' : 'ec -pkeyopt ec_paramgen_curve:P-256';
    await openssl(
      directory,
      `req -x509 -config req.cnf -extensions e -utf8 -days 365 -nodes -newkey ${key} -keyout own.key -out own.crt`,
      ...['-subj', subject],
      ...(issuer ? ['-CA', issuer.files.cert, '-CAkey', issuer.files.key] : []),
    );
    return new CompanyCertificate(scratch, directory, issuer);
  }
}

function writeAll(directory: string, leaf: CompanyCertificate) {
  const rootFirst = (each?: CompanyCertificate): string =>
    each ? rootFirst(each.issuer) + each.own : '';
  writeFileSync(join(directory, 'all.crt'), rootFirst(leaf));
}
