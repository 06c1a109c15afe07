import { start } from '../support/child.js';
import { startNginx, tlsListener } from '../support/nginx.js';
import { freePort } from '../support/scratch.js';
import type { Site } from '../support/site.js';
import { VaultServer } from '../support/vault-server.js';
import { onServerCore, pin, SERVER_CORE } from './cores.js';

export function startBare(site: Site, body: string) {
  return startScript(site, 'bare-server', site.write('reply.json', body));
}

export function startBareProxy(site: Site, token: string, upstreamUrl: string) {
  return startScript(site, 'bare-proxy', site.write('token', token), upstreamUrl);
}

export function startNginxServer(site: Site, body: string) {
  return startMutualNginx(site, '', `add_header cache-control no-store; return 200 '${body}';`);
}

export function startNginxProxy(site: Site, token: string, upstreamUrl: string) {
  return startMutualNginx(
    site,
    `upstream api { server ${new URL(upstreamUrl).host}; keepalive 64; keepalive_requests 100000000; }`,
    `location / {
      proxy_pass https://api; proxy_http_version 1.1; proxy_ssl_protocols TLSv1.3;
      proxy_set_header connection ""; proxy_set_header authorization "Bearer ${token}";
    }`,
  );
}

/** A real Vault over TLS, with the token's reply as a KV secret. */
export async function startVault(site: Site, body: string) {
  const vault = await VaultServer.start(site.scratch, { tls: site.identities.broker });
  await vault.put('token', JSON.parse(body));
  const { auth } = await vault.call('POST', 'auth/token/create', { policies: ['broker'] });
  const pid = vault.node['child']!.process.pid!;
  pin(pid, SERVER_CORE);
  const args = ['-H', `x-vault-token: ${auth.client_token}`];
  return { url: `${vault.url}/v1/secret/data/moex/token`, args, pid };
}

function startScript(site: Site, name: string, ...more: string[]) {
  const { cert, key, ca } = site.identities.broker.files;
  const args = [`test/bench/${name}.mjs`, cert, key, ca, ...more];
  return onServerCore(async () => {
    const child = start(site.scratch, process.execPath, args);
    const [, port] = await child.printed(/port (\d+)\n/);
    return { url: `https://127.0.0.1:${port}`, pid: child.process.pid! };
  });
}

async function startMutualNginx(site: Site, httpLines: string, serverLines: string) {
  const { files } = site.identities.broker;
  const port = await freePort();
  const config = `keepalive_requests 100000000; default_type application/json; ${httpLines}
    server {
      ${tlsListener(port, files)} ssl_session_tickets off;
      ssl_client_certificate ${files.ca}; ssl_verify_client on;
      ${serverLines}
    }`;
  const child = await onServerCore(() => startNginx(site.scratch, config));
  return { url: `https://127.0.0.1:${port}`, pid: child.process.pid! };
}
