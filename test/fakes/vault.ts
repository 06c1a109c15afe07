import http, { type IncomingMessage, type ServerResponse } from 'node:http';
import https from 'node:https';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { systemClock, type Clock } from '../../libs/runtime/clock.js';
import type { Scratch } from '../support/scratch.js';
import { allows, documentedPolicy } from '../support/vault-policy.js';
import { FakeVaultAuth } from './vault-auth.js';
import { FakeKv } from './vault-kv.js';
import { envelope, failure, type Reply } from './vault-reply.js';

interface Options {
  clock?: Clock;
  namespace?: string;
  /** PEM. `ca` is what certificate logins are checked against. */
  tls?: { cert: string; key: string; ca: string };
}

type Fault = (request: IncomingMessage, response: ServerResponse) => void;

const CAPABILITIES: Record<string, string> = { GET: 'read', POST: 'update' };

/**
 * A Vault on loopback, under the documented read-write policy.
 *
 *     const vault = await FakeVault.start(scratch);
 *     const configuration = { credentials: vault.credentials };
 *     vault.put('desk-a', account);
 *     vault.seal();  // or hang(), garbage(), await down()
 *     await vault.heal();
 */
export class FakeVault {
  readonly auth: FakeVaultAuth;
  readonly mounts = new Map([['secret', new FakeKv('2')]]);
  /** Such as `GET secret/data/moex/desk-a`. */
  readonly requests: string[] = [];
  policy = documentedPolicy('Read-write');
  private readonly server: http.Server;
  private port = 0;
  private fault?: Fault;

  private constructor(private readonly options: Options) {
    this.auth = new FakeVaultAuth(options.clock ?? systemClock);
    // A client certificate is optional, as in Vault: only the certificate login checks it.
    this.server = options.tls
      ? https.createServer({ ...options.tls, requestCert: true, rejectUnauthorized: false })
      : http.createServer();
    this.server.on('request', (request, response) => {
      this.serve(request, response).catch(() => response.destroy());
    });
  }

  static async start(scratch: Scratch, options: Options = {}) {
    const vault = new FakeVault(options);
    await vault.heal();
    scratch.defer(() => vault.down());
    return vault;
  }

  get url() {
    return `${this.options.tls ? 'https' : 'http'}://127.0.0.1:${this.port}`;
  }

  /** The `credentials:` section of a broker's configuration. */
  get credentials() {
    const { roleId, secretId } = this.auth;
    const auth = { method: 'approle', roleId, secretId };
    return { type: 'vault', url: this.url, mount: 'secret', path: 'moex', auth };
  }

  get kv() {
    return this.mounts.get('secret')!;
  }

  /** `vault kv put secret/moex/NAME` */
  put(name: string, data: object) {
    this.kv.handle('POST', `data/moex/${name}`, { data });
  }

  /** `vault kv get secret/moex/NAME` */
  get(name: string) {
    return (this.kv.handle('GET', `data/moex/${name}`).body as any).data?.data ?? undefined;
  }

  /** `vault kv delete secret/moex/NAME` */
  delete(name: string) {
    this.kv.handle('DELETE', `data/moex/${name}`);
  }

  makeReadOnly() {
    this.policy = documentedPolicy('Read-only');
  }

  seal() {
    const sealed = failure(503, 'error performing token check: Vault is sealed');
    this.fault = (_, response) => send(response, sealed);
  }

  hang() {
    this.fault = () => undefined;
  }

  garbage(status = 200, body = '<html>Maintenance</html>') {
    this.fault = (_, response) => response.writeHead(status).end(body);
  }

  standByFor(activeUrl: string) {
    this.fault = ({ url }, response) =>
      response.writeHead(307, { location: activeUrl + url! }).end();
  }

  async down() {
    const closed = new Promise((resolve) => this.server.close(resolve));
    this.server.closeAllConnections();
    await closed;
  }

  /** Ends any fault. Data, tokens and the port are as they were. */
  async heal() {
    this.fault = undefined;
    if (this.server.listening) return;
    await new Promise<void>((resolve, reject) => {
      this.server.once('error', reject).listen(this.port, '127.0.0.1', resolve);
    });
    this.port = (this.server.address() as AddressInfo).port;
  }

  private async serve(request: IncomingMessage, response: ServerResponse) {
    const body = JSON.parse((await text(request)) || '{}');
    const { pathname, searchParams } = new URL(request.url!, this.url);
    const method = searchParams.has('list') ? 'LIST' : request.method!;
    const path = pathname.replace(/^\/v1\//, '');
    this.requests.push(`${method} ${path}`);
    if (this.fault) this.fault(request, response);
    else send(response, this.answer(request, method, path, body, searchParams.get('version')));
  }

  private answer(
    request: IncomingMessage,
    method: string,
    path: string,
    body: object,
    version: string | null,
  ): Reply {
    const noRoute = failure(404, `no handler for route '${path}'`);
    if (request.headers['x-vault-namespace'] !== this.options.namespace) return noRoute;
    const loginMount = /^auth\/(.+)\/login$/.exec(path)?.[1];
    if (loginMount)
      return this.auth.logIn(
        loginMount,
        body,
        'authorized' in request.socket && request.socket.authorized === true,
      );

    const token = request.headers['x-vault-token'];
    if (typeof token !== 'string') return failure(400, 'missing client token');
    if (!this.auth.isLive(token)) return failure(403, 'permission denied');
    if (path === 'auth/token/lookup-self') return this.auth.lookUp(token);
    if (path === 'auth/token/renew-self') return this.auth.renew(token);

    const lookedUp = /^sys\/internal\/ui\/mounts\/([^/]+)/.exec(path)?.[1];
    if (lookedUp) return this.describeMount(lookedUp);
    if (!allows(this.policy, CAPABILITIES[method] ?? method.toLowerCase(), path)) {
      return failure(403, '1 error occurred:\n\t* permission denied\n\n');
    }
    const [mount = '', ...rest] = path.split('/');
    const wanted = version === null ? undefined : Number(version);
    return this.mounts.get(mount)?.handle(method, rest.join('/'), body, wanted) ?? noRoute;
  }

  private describeMount(name: string) {
    const version = this.mounts.get(name)?.version;
    if (!version) return failure(403, 'preflight capability check returned 403');
    return envelope({ data: { type: 'kv', path: `${name}/`, options: { version } } });
  }
}

function send(response: ServerResponse, { status, body }: Reply) {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
}
