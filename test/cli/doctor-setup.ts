import { chmodSync } from 'node:fs';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { diagnose } from '../../apps/cli/doctor/diagnose.js';
import type { Finding } from '../../apps/cli/doctor/finding.js';
import { ABSENT } from '../../libs/credentials/credential-store.js';
import type { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite, type SiteOptions } from '../support/site.js';

export type DoctorSetup = Awaited<ReturnType<typeof startDoctorSetup>>;

/** A site in good health, and the means to seed mistakes in it. */
export async function startDoctorSetup(scratch: Scratch, options?: SiteOptions) {
  const site = await startSite(scratch, options);
  chmodSync(site.identities.broker.files.key, 0o600);
  if (!options?.credentials) chmodSync(join(site.directory, 'store.key'), 0o600);

  /** Stores an account for a sandbox user of its own, who signs with desk-a's key. */
  const enrol = async (id: string, changes = {}, atMoex = {}) => {
    const account = { ...credentialsOf(id), signing_key: 'desk-a' };
    const { login, password, client_id: clientId, client_secret: clientSecret } = account;
    const { certificate } = site.gost['desk-a']!;
    site.sandbox.users.add({ login, password, clientId, clientSecret, certificate, ...atMoex });
    await site.store.write(id, { ...account, ...changes }, ABSENT);
  };

  /** A firm's own signing service, as a `signer` section. */
  const ownSigner = async (sign: (content: Buffer) => Buffer | Promise<Buffer>) => {
    const { cert, key } = site.identities.signer;
    const server = createServer({ cert, key }, (request, reply) => {
      void json(request)
        .then((body: any) => sign(Buffer.from(body.content, 'base64')))
        .then((cms) => reply.end(JSON.stringify({ signature: cms.toString('base64') })));
    });
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    scratch.defer(() => server.close());
    const url = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
    return { signer: { ...site.config.signer, url } };
  };

  const doctor = async (changes = {}, flags = {}) => {
    const findings = await diagnose({ config: site.configure(changes), environment: {}, ...flags });
    expect(JSON.stringify(findings)).not.toContain('marker-');
    return findings;
  };
  return { ...site, enrol, ownSigner, doctor };
}

/** Each finding that is not a pass, such as "fail passport passport_rejected". */
export const errors = (findings: Finding[]) =>
  findings
    .filter(({ status }) => status !== 'ok')
    .map(({ status, step, code }) => `${status} ${step} ${code}`);
