import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { bindSettings } from '#libs/config/bind-settings.js';
import { UserError } from '#libs/text/user-error.js';
import { CertificateAuthority } from '#libs/tls/certificate-authority.js';
import { readCertificates, readPrivateKey } from '#libs/tls/pem.js';
import { Consumer } from '../../broker/index.js';
import {
  certificateFiles,
  clientRequest,
  serverRequest,
  signingRequestFiles,
} from '../setup/certificates.js';
import { grantLines } from '../setup/configuration-files.js';
import type { Grant } from '../setup/plan.js';
import { lines } from '../setup/quoting.js';
import { plain } from '../terminal/print.js';
import { folderPath, writeNewFiles } from './new-files.js';
import { hostsOf } from './questions.js';

const NAME = /^[a-z][\w.-]{0,63}$/i;
const SERVERS = ['broker', 'signer', 'sandbox'];

export interface IssueOptions {
  accounts?: string[];
  can?: string[];
  calls?: string[];
  signingKeys?: string[];
  host?: string;
  days?: number;
  out?: string;
}

/** Standard output is the grant alone, so that it can be appended to the broker's file. */
export async function issue(chosen: string, name: string, options: IssueOptions): Promise<void> {
  const folder = folderPath(chosen);
  if (!NAME.test(name)) {
    throw new UserError(
      'A name is up to 64 Latin letters, digits, ".", "_" and "-", starting with a letter.',
    );
  }
  const { host, days, out = folder } = options;
  if (SERVERS.includes(name) !== (host !== undefined)) {
    throw new UserError(`--host goes with the names ${SERVERS.join(', ')}, and only with those.`);
  }
  if (host === undefined && !options.accounts) {
    throw new UserError(
      'Give --accounts, such as desk-a or "desk-*": the accounts that it may use.',
    );
  }
  const grant = grantOf(name, options);
  const requests = {
    [name]: host === undefined ? clientRequest(grant) : serverRequest(name, hostsOf(host)),
  };
  const authority = await authorityIn(folder);
  const files = authority
    ? await certificateFiles(authority, requests, days)
    : await signingRequestFiles(requests);
  writeNewFiles(folderPath(out), files);

  console.error(plain(`Wrote ${Object.keys(files).join(' and ')} in ${out}.`));
  if (!authority) {
    console.error(
      `There is no ca.key here. Send ${name}.csr to your CA, and save its answer as ${name}.crt.`,
    );
  }
  if (host !== undefined) return;
  console.error(
    'Its grant, for the list "consumers" at the end of broker.yaml, is on standard output.',
  );
  // The empty line keeps the grant apart from a last line that has no line end.
  process.stdout.write(lines('', ...grantLines(grant)));
}

function grantOf(name: string, options: IssueOptions): Grant {
  const { accounts = [], calls, signingKeys, can = [calls ? 'call' : 'read'] } = options;
  if (calls && !can.includes('call')) throw new UserError('--calls needs "call" in --can.');
  if (signingKeys && !can.includes('rotate'))
    throw new UserError('--signing-keys needs "rotate" in --can.');
  const limits = { ...(calls && { calls }), ...(signingKeys && { signingKeys }) };
  const grant = { name, identity: { commonName: name }, accounts, can, ...limits };
  bindSettings(Consumer, grant, { source: 'The grant' });
  return grant;
}

async function authorityIn(folder: string): Promise<CertificateAuthority | undefined> {
  const [certPath, keyPath] = [join(folder, 'ca.crt'), join(folder, 'ca.key')];
  if (!existsSync(keyPath)) {
    if (existsSync(join(folder, 'broker.yaml'))) return undefined;
    throw new UserError(
      `${folder} has neither ca.key nor broker.yaml. Name the folder that init wrote.`,
    );
  }
  const key = readPrivateKey(keyPath);
  const cert = readCertificates(certPath).find((each) => each.ca && each.checkPrivateKey(key));
  if (cert && key.asymmetricKeyDetails?.namedCurve === 'prime256v1')
    return CertificateAuthority.load(cert, key);
  throw new UserError(
    `${certPath} and ${keyPath} are not a CA that init made. Put its pair back, or move ca.key away to get a signing request.`,
  );
}
