import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HttpClient } from '../../libs/http-client/http-client.js';
import { Child } from './child.js';
import { program } from './programs.js';
import { freePort, type Scratch } from './scratch.js';
import { waitFor } from './wait-for.js';

export interface VaultNodeOptions {
  /** PEM: the server's certificate and key, and the CA that clients trust it by. */
  tls?: { cert: string; key: string; ca: string };
  /** Integrated storage, for a cluster. Default: files. */
  raft?: boolean;
}

/** One `vault server` process. Its data and port outlast a restart. */
export class VaultNode {
  /** The nodes of a cluster share these. */
  keys = { root: '', unseal: '' };
  readonly url: string;
  readonly caFile?: string;
  private readonly home: string;
  private readonly http: HttpClient;
  private child?: Child;

  private constructor(
    scratch: Scratch,
    readonly port: number,
    clusterPort: number,
    { tls, raft }: VaultNodeOptions,
  ) {
    this.home = scratch.directory();
    this.url = `${tls ? 'https' : 'http'}://127.0.0.1:${port}`;
    this.caFile = tls && this.write('ca.crt', tls.ca);
    this.http = new HttpClient({ ca: this.caFile });
    const security = tls
      ? { tls_cert_file: this.write('tls.crt', tls.cert), tls_key_file: this.write('key', tls.key) }
      : { tls_disable: true };
    const clusterAddress = `127.0.0.1:${clusterPort}`;
    const listener = { address: `127.0.0.1:${port}`, cluster_address: clusterAddress, ...security };
    const path = this.home;
    const config = {
      // The lowest multiplier, so that an election takes a second or two.
      storage: raft
        ? { raft: { path, node_id: `node-${port}`, performance_multiplier: '1' } }
        : { file: { path: join(path, 'data') } },
      listener: { tcp: listener },
      api_addr: this.url,
      cluster_addr: `https://${clusterAddress}`,
      disable_mlock: true,
    };
    this.write('vault.json', JSON.stringify(config));
    scratch.defer(() => this.http.close());
    scratch.defer(() => this.kill());
  }

  /** Starts a node that is neither initialised nor part of a cluster. */
  static async start(scratch: Scratch, options: VaultNodeOptions = {}) {
    const node = new VaultNode(scratch, await freePort(), await freePort(), options);
    await node.launch();
    return node;
  }

  async initialise() {
    const made = await this.call('POST', 'sys/init', { secret_shares: 1, secret_threshold: 1 });
    this.keys = { root: made.root_token, unseal: made.keys[0] };
    await this.revive();
  }

  /** A request with the root token, whatever its status. */
  async send(method: string, path: string, body?: object) {
    const reply = await this.http.send({
      method,
      url: new URL(`${this.url}/v1/${path}`),
      headers: { 'x-vault-token': this.keys.root },
      body: body && JSON.stringify(body),
      timeoutMs: 60_000,
    });
    return { status: reply.status, body: JSON.parse(reply.body.toString() || '{}') };
  }

  async call(method: string, path: string, body?: object) {
    const reply = await this.send(method, path, body);
    if (reply.status < 300) return reply.body;
    throw new Error(`Vault answered ${path} with ${reply.status}: ${JSON.stringify(reply.body)}`);
  }

  async seal() {
    await this.call('POST', 'sys/seal');
    await waitFor(async () => (await this.call('GET', 'sys/seal-status')).sealed);
  }

  freeze() {
    this.child?.signal('SIGSTOP');
  }

  async kill() {
    await this.child?.stop();
    this.child = undefined;
  }

  /** Thaws, restarts and unseals, as needed. */
  async unseal() {
    if (this.child) this.child.signal('SIGCONT');
    else await this.launch();
    await waitFor(() => this.call('POST', 'sys/unseal', { key: this.keys.unseal }), 60_000);
  }

  /** Unseals, and waits until requests are served. */
  async revive() {
    await this.unseal();
    await waitFor(() => this.call('GET', 'sys/mounts'), 60_000);
  }

  private async launch() {
    const env = { PATH: process.env.PATH, HOME: this.home };
    const config = `-config=${join(this.home, 'vault.json')}`;
    this.child = new Child(program('vault'), ['server', config], { env });
    await this.child.printed(/Vault server started/);
    await waitFor(() => this.call('GET', 'sys/seal-status'));
  }

  private write(name: string, text: string) {
    writeFileSync(join(this.home, name), text);
    return join(this.home, name);
  }
}
