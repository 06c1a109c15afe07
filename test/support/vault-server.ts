import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import type { Scratch } from './scratch.js';
import { VaultNode, type VaultNodeOptions } from './vault-node.js';
import { documentedPolicy } from './vault-policy.js';
import { waitFor } from './wait-for.js';

export const ROLE = 'auth/approle/role/broker';

/**
 * A real Vault on loopback, with a KV version 2 mount and an AppRole under the documented
 * read-write policy. Tests that use it go in `describeWith('vault')`.
 *
 *     const vault = await VaultServer.start(scratch);
 *     const configuration = { credentials: vault.credentials };
 *     await vault.put('desk-a', account);
 *     await vault.seal();  // or hang(), down(), garbage()
 *     await vault.heal();
 */
export class VaultServer {
  roleId = '';
  secretId = '';
  private closeMaintenancePage?: () => Promise<unknown>;

  /** `node` is initialised and active. */
  constructor(
    private readonly scratch: Scratch,
    public node: VaultNode,
  ) {}

  static async start(scratch: Scratch, options: VaultNodeOptions = {}) {
    const node = await VaultNode.start(scratch, options);
    await node.initialise();
    const vault = new VaultServer(scratch, node);
    scratch.defer(() => vault.closeMaintenancePage?.());
    await vault.reset();
    return vault;
  }

  get url() {
    return this.node.url;
  }

  /** The `credentials:` section of a broker's configuration. */
  get credentials() {
    const { roleId, secretId, url, node } = this;
    const auth = { method: 'approle', roleId, secretId };
    const tls = node.caFile === undefined ? {} : { tls: { ca: node.caFile } };
    return { type: 'vault', url, mount: 'secret', path: 'moex', auth, ...tls };
  }

  /** A call to `/v1/PATH` with the root token. Returns the reply's body, and throws on a failure. */
  call(method: string, path: string, body?: object) {
    return this.node.call(method, path, body);
  }

  /** Back to the state after `start`: no records, faults or quota, and a new role with no tokens. */
  async reset() {
    await this.heal();
    await this.call('DELETE', 'sys/quotas/rate-limit/tenant');
    await this.call('DELETE', 'sys/auth/approle');
    await this.mount('2');
    await this.setPolicy(documentedPolicy('Read-write'));
    await this.call('POST', 'sys/auth/approle', { type: 'approle' });
    await this.call('POST', ROLE, { token_policies: ['broker'], token_ttl: '10m' });
    this.roleId = (await this.call('GET', `${ROLE}/role-id`)).data.role_id;
    this.secretId = await this.newSecretId();
  }

  /** Replaces the mount `secret` with an empty one. */
  async mount(version: '1' | '2') {
    await this.call('DELETE', 'sys/mounts/secret');
    await this.call('POST', 'sys/mounts/secret', { type: 'kv', options: { version } });
    // A new version 2 mount refuses requests for a moment.
    if (version === '2') await waitFor(() => this.call('GET', 'secret/config'));
  }

  /** `vault kv put secret/moex/NAME` */
  async put(name: string, data: object) {
    await this.call('POST', `secret/data/moex/${name}`, { data });
  }

  /** `vault kv get secret/moex/NAME` */
  async get(name: string) {
    return (await this.node.send('GET', `secret/data/moex/${name}`)).body?.data?.data ?? undefined;
  }

  /** `vault kv delete secret/moex/NAME` */
  async delete(name: string) {
    await this.call('DELETE', `secret/data/moex/${name}`);
  }

  /** Replaces the policy `broker`, at once for tokens already issued too. */
  async setPolicy(policy: string) {
    await this.call('POST', 'sys/policies/acl/broker', { policy });
  }

  makeReadOnly() {
    return this.setPolicy(documentedPolicy('Read-only'));
  }

  makeWritable() {
    return this.setPolicy(documentedPolicy('Read-write'));
  }

  /** The read-write policy, less all access to these records. */
  deny(...names: string[]) {
    const rules = names.map(
      (name) => `path "secret/data/moex/${name}" { capabilities = ["deny"] }`,
    );
    return this.setPolicy([documentedPolicy('Read-write'), ...rules].join('\n'));
  }

  /** A rate quota on the mount `secret`. */
  async limitRate(perSecond: number, quota: object = {}) {
    const body = { path: 'secret/', rate: perSecond, ...quota };
    await this.call('POST', 'sys/quotas/rate-limit/tenant', body);
  }

  async newSecretId(): Promise<string> {
    return (await this.call('POST', `${ROLE}/secret-id`, {})).data.secret_id;
  }

  /** A token under the policy `broker`, for `auth: { method: token }`. */
  async issueToken(fields: object = {}): Promise<string> {
    const body = { policies: ['broker'], ttl: '10m', ...fields };
    return (await this.call('POST', 'auth/token/create', body)).auth.client_token;
  }

  /** Vault's description of each live token, the root token aside. */
  async liveTokens(): Promise<any[]> {
    const tokens = [];
    for (const accessor of (await this.call('GET', 'auth/token/accessors?list=true')).data.keys) {
      const { status, body } = await this.node.send('POST', 'auth/token/lookup-accessor', {
        accessor,
      });
      if (status === 200 && !body.data.policies.includes('root')) tokens.push(body.data);
    }
    return tokens;
  }

  async revokeTokens() {
    for (const { accessor } of await this.liveTokens())
      await this.call('POST', 'auth/token/revoke-accessor', { accessor });
  }

  /**
   * Turns an audit device on. The function returned lists what was asked since, by others than
   * root, such as `read secret/data/moex/desk-a` or `update auth/approle/login`.
   */
  async recordRequests() {
    const file = join(this.scratch.directory(), 'audit.log');
    writeFileSync(file, '');
    await this.call('DELETE', 'sys/audit/file');
    await this.call('POST', 'sys/audit/file', { type: 'file', options: { file_path: file } });
    return (): string[] =>
      readFileSync(file, 'utf8')
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line))
        .filter(({ type, auth }) => type === 'request' && !auth?.policies?.includes('root'))
        .filter(({ request }) => request.path !== 'sys/audit/test')
        .map(({ request }) => `${request.operation} ${request.path}`);
  }

  seal() {
    return this.node.seal();
  }

  hang() {
    this.node.freeze();
  }

  down() {
    return this.node.kill();
  }

  /** Vault goes away, and its address answers as a load balancer then might. Plain HTTP only. */
  async garbage(status = 200, body = '<html>Maintenance</html>') {
    await this.closeMaintenancePage?.();
    await this.node.kill();
    const page = createServer((_, response) => response.writeHead(status).end(body));
    await once(page.listen(this.node.port, '127.0.0.1'), 'listening');
    this.closeMaintenancePage = () => {
      this.closeMaintenancePage = undefined;
      const closed = once(page.close(), 'close');
      page.closeAllConnections();
      return closed;
    };
  }

  /** Ends any outage. Data, tokens and the port are as they were. */
  async heal() {
    await this.closeMaintenancePage?.();
    await this.node.revive();
  }
}
