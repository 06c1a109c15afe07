import type { Sandbox } from '../../apps/sandbox/sandbox.js';
import { generateGostIdentity } from '../../libs/gost/gost-key.js';
import { signDetached } from '../../libs/gost/sign-detached.js';
import type { HttpClient, HttpRequest } from '../../libs/http-client/http-client.js';
import type { Validity } from '../../libs/tls/validity.js';
import { decodePemOrDer } from '../../libs/tls/pem.js';

type Urls = Pick<Sandbox, 'passportUrl' | 'tokenUrl' | 'apiUrl' | 'controlUrl'>;
type User = Awaited<ReturnType<typeof newSandboxUser>>;

export async function newSandboxUser(login: string, validity: Partial<Validity> = {}) {
  const identity = await generateGostIdentity({ commonName: login, ...validity });
  const secrets = { password: `пароль:${login}`, clientSecret: `secret+&${login}` };
  return { login, clientId: `client-${login}`, ...secrets, ...identity };
}

export function signatureBy({ certificate, privateKey }: User, text: string) {
  const der = (pem: string) => decodePemOrDer(Buffer.from(pem), 'PEM')[0]!.der;
  const identity = { certificate: der(certificate), privateKey: der(privateKey) };
  return signDetached(Buffer.from(text), identity).toString('base64');
}

/** Follows MOEX's guide step by step, so that the sandbox is tested apart from the broker. */
export class SandboxClient {
  constructor(
    private readonly http: HttpClient,
    private readonly urls: Urls,
    private readonly user: User,
  ) {}

  logIn(password = this.user.password) {
    const pair = Buffer.from(`${this.user.login}:${password}`).toString('base64');
    return this.send(this.urls.passportUrl, { headers: { authorization: `Basic ${pair}` } });
  }

  async form() {
    const cookies = (await this.logIn()).headers['set-cookie']!.join('\n');
    const certificate = /^MicexPassportCert=([^;]+)/m.exec(cookies)![1]!;
    return {
      grant_type: 'passport',
      scope: 'spfi',
      client_id: this.user.clientId,
      client_secret: this.user.clientSecret,
      certificate,
      algorithm: 'GOST',
      signature: signatureBy(this.user, certificate),
    };
  }

  post(form: Record<string, string> | string, type = 'application/x-www-form-urlencoded') {
    const body = new URLSearchParams(form).toString();
    return this.send(this.urls.tokenUrl, {
      method: 'POST',
      headers: { 'content-type': type },
      body,
    });
  }

  async token(): Promise<string> {
    return (await this.post(await this.form())).json().access_token;
  }

  call(token: string, request: Partial<HttpRequest> = {}) {
    return this.send(this.urls.apiUrl, {
      headers: { authorization: `Bearer ${token}` },
      ...request,
    });
  }

  control(method: string, path: string, value?: unknown) {
    return this.send(this.urls.controlUrl + path, { method, body: JSON.stringify(value) });
  }

  private async send(url: string, request: Partial<HttpRequest>) {
    const reply = await this.http.send({
      method: 'GET',
      url: new URL(url),
      timeoutMs: 50_000,
      ...request,
    });
    return { ...reply, json: () => JSON.parse(reply.body.toString()) };
  }
}
