import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import type { GostIdentity } from '../../../libs/gost/gost-key.js';
import { signDetached } from '../../../libs/gost/sign-detached.js';
import { CertificateAuthority } from '../../../libs/tls/certificate-authority.js';
import { parseJsonObject } from '../../../libs/text/json.js';
import { decodePemOrDer } from '../../../libs/tls/pem.js';
import type { Scratch } from '../../support/scratch.js';

const CLIENT = { clientId: 'broker', clientSecret: 'MARKER-dss-client-secret' };
const RESOURCE = 'urn:cryptopro:dss:signserver:signserver';
const CERTIFICATE_ID = 7;
export const DSS_PASSWORD = 'MARKER-dss пароль&+';
export const DSS_PIN = 'MARKER-dss-4711';

type Reply = [status: number, body: unknown];

/**
 * CryptoPro DSS's password login and signing route, with real GOST signatures. Each key is a user
 * of the same name. The error bodies are guesses: the real ones are not documented.
 */
export class FakeDss {
  logins = 0;
  signingRequests = 0;
  tokenLifetimeSeconds = 300;
  /** Answers in place of the signing route. */
  signingReply?: Reply;
  /** The `signer:` section of a broker's configuration. */
  section!: Record<string, any>;
  private readonly userOfToken = new Map<string, string>();

  private constructor(private readonly identities: Record<string, GostIdentity>) {}

  /** `signer: (await FakeDss.start(scratch, { 'desk-a': identity })).section` */
  static async start(scratch: Scratch, identities: Record<string, GostIdentity>) {
    const dss = new FakeDss(identities);
    const authority = await CertificateAuthority.create('DSS CA');
    const ca = join(scratch.directory(), 'dss-ca.crt');
    writeFileSync(ca, authority.cert);

    const { cert, key } = await authority.issue({ commonName: 'dss', ip: ['127.0.0.1'] });
    const server = createServer({ cert, key }, (request, reply) => {
      void text(request).then((body) => {
        const [status, answer] = dss.answer(request, body);
        reply.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(answer));
      }, reply.destroy.bind(reply));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    scratch.defer(() => server.close().closeAllConnections());

    const origin = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const user = { password: DSS_PASSWORD, certificateId: CERTIFICATE_ID, pin: DSS_PIN };
    dss.section = {
      type: 'cryptopro-dss',
      tokenUrl: `${origin}/STS/oauth/token`,
      signUrl: `${origin}/SignServer/rest/api/documents`,
      ...CLIENT,
      tls: { ca },
      keys: Object.fromEntries(
        Object.keys(identities).map((username) => [username, { username, ...user }]),
      ),
    };
    return dss;
  }

  revokeTokens() {
    this.userOfToken.clear();
  }

  private answer({ method, url, headers }: IncomingMessage, body: string): Reply {
    const { authorization = '', 'content-type': type = '' } = headers;
    const route = `${method} ${url} ${type.split(';')[0]}`;
    if (route === 'POST /STS/oauth/token application/x-www-form-urlencoded') {
      return this.logIn(authorization, Object.fromEntries(new URLSearchParams(body)));
    }
    if (route === 'POST /SignServer/rest/api/documents application/json') {
      return this.sign(authorization, parseJsonObject(body) ?? {});
    }
    return [404, { Message: 'No such resource.' }];
  }

  private logIn(authorization: string, form: Record<string, string>): Reply {
    this.logins += 1;
    const basic = `Basic ${btoa(`${CLIENT.clientId}:${CLIENT.clientSecret}`)}`;
    if (authorization !== basic || form.client_id !== CLIENT.clientId) {
      return [400, { error: 'invalid_client' }];
    }
    if (form.grant_type !== 'password' || form.resource !== RESOURCE) {
      return [400, { error: 'invalid_request' }];
    }
    const { username = '', password } = form;
    if (!this.identities[username] || password !== DSS_PASSWORD) {
      return [400, { error: 'invalid_grant', error_description: `Wrong password ${password}` }];
    }
    const token = randomBytes(24).toString('base64url');
    this.userOfToken.set(`Bearer ${token}`, username);
    return [200, { access_token: token, expires_in: this.tokenLifetimeSeconds }];
  }

  private sign(authorization: string, { Content, Signature }: Record<string, any>): Reply {
    this.signingRequests += 1;
    if (this.signingReply) return this.signingReply;
    const identity = this.identities[this.userOfToken.get(authorization) ?? ''];
    if (!identity) return [401, { Message: 'Authorization has been denied.' }];

    const { Type, Parameters, CertificateId, PinCode } = Signature ?? {};
    const format = [Type, Parameters?.CADESType, Parameters?.IsDetached, Parameters?.Hash].join();
    if (format !== 'CAdES,BES,True,False' || ![0, CERTIFICATE_ID].includes(CertificateId)) {
      return [400, { error: 'invalid_signature_params' }];
    }
    if (PinCode !== DSS_PIN) {
      return [400, { error: 'invalid_pin', error_description: `Неверный ПИН-код ${PinCode}` }];
    }
    const der = (pem: string) => decodePemOrDer(Buffer.from(pem), 'PEM')[0]!.der;
    const signature = signDetached(Buffer.from(Content, 'base64'), {
      certificate: der(identity.certificate),
      privateKey: der(identity.privateKey),
    });
    return [200, signature.toString('base64')];
  }
}
