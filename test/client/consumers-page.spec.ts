import { copyFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { symlinkSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join, resolve } from 'node:path';
import { pipeline } from 'node:stream';
import { createServer } from 'node:tls';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { FIX_HEARTBEAT, FIX_IN_WINDOWS_1251 } from '../api/fix-messages.js';
import { GO_ENVIRONMENT } from '../api/stock-clients/go.js';
import { CLI, run, start } from '../support/child.js';
import { onLoopback } from '../support/loopback.js';
import { startReplica, type Replica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';

const scratch = new Scratch();
let site: Site;
let broker: Replica;
let apiUrl: string;
let cwd: string;
let env: NodeJS.ProcessEnv;

/** Each section's code blocks, by its heading. */
const examples = Object.fromEntries(
  readFileSync('docs/consumers.md', 'utf8')
    .split(/^#+ /m)
    .map((section) => {
      const blocks = [...section.matchAll(/^ *```.*\n([^]*?)^ *```$/gm)].map(([, code]) => code!);
      return [section.split('\n')[0]!, blocks] as const;
    })
    .filter(([, blocks]) => blocks.length > 0),
);

const save = (name: string, content: string | Buffer) =>
  writeFileSync(join(cwd, name), content, { mode: 0o755 });

beforeAll(async () => {
  site = await startSite(scratch);
  broker = await startReplica(site);
  cwd = scratch.directory();
  const { cert, key, ca } = site.identities.reader.files;
  for (const [name, file] of Object.entries({
    'client.crt': cert,
    'client.key': key,
    'ca.crt': ca,
  }))
    copyFileSync(file, join(cwd, name));
  apiUrl = await apiUnderOwnRoot();
  save('message.fix', FIX_IN_WINDOWS_1251);
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(resolve('.'), join(cwd, 'node_modules/moex-token-broker'));
  symlinkSync(resolve('node_modules/@types'), join(cwd, 'node_modules/@types'));
  save('moex-token-broker', `#!/bin/sh\nexec '${process.execPath}' '${CLI}' "$@"\n`);
  // No proxy settings: everything is on loopback.
  env = { PATH: `${cwd}:${process.env.PATH}`, KEYSTORE_PASSWORD: 'test-password' };
}, 120_000);
afterAll(scratch.dispose);

/** The sandbox's API over TLS, so that an example which lacks MOEX's root fails. */
async function apiUnderOwnRoot() {
  const root = await CertificateAuthority.create('Russian Trusted Root CA');
  save('moex-root.crt', root.cert.replaceAll('\n', '\r\n'));
  const { cert, key } = await root.issue({ commonName: 'moex', ip: ['127.0.0.1'] });
  const { port, pathname } = new URL(site.sandbox.apiUrl);
  const front = createServer({ cert, key }, (socket) =>
    pipeline(socket, connect(Number(port), '127.0.0.1'), socket, () => undefined),
  );
  return `https://${await onLoopback(scratch, front)}${pathname}`;
}

function localised(code: string) {
  const local = code
    .replaceAll('https://broker.example:8443', broker.url)
    .replaceAll('https://moex.example/spfi', apiUrl);
  expect(local).not.toMatch(/https?:\/\/(?!127\.0\.0\.1:)/);
  return local;
}

async function shell(code: string, extraEnv = {}) {
  const result = await run('sh', ['-ec', code], { cwd, env: { ...env, ...extraEnv } });
  if (result.code !== 0) throw new Error(`${code}\n${result.stdout}${result.stderr}`);
  return result.stdout;
}

const inBackground = (code: string) => start(scratch, 'sh', ['-c', `exec ${code}`], { cwd, env });

/** The API got this FIX message, or else a GET. */
function expectApiReply(output: string, message?: Buffer) {
  const { login } = credentialsOf('desk-a');
  const [method, url] = message ? ['POST', '/spfi/fix'] : ['GET', '/spfi/status'];
  expect(JSON.parse(output)).toMatchObject({ login, method, url });
  expect(site.sandbox.records.apiCalls.at(-1)!.body).toEqual(message ?? Buffer.alloc(0));
}

/** Each takes as many blocks as its section has. */
const checks: Record<string, (...blocks: string[]) => Promise<void>> = {
  async curl(read, report) {
    const old = JSON.parse(await shell(read));
    expect(await site.apiStatus(old.access_token)).toBe(200);
    site.sandbox.tokens.revokeAll();
    const renewed = JSON.parse(await shell(report, { TOKEN_ID: old.token_id }));
    expect(await site.apiStatus(renewed.access_token)).toBe(200);
  },
  async 'The gateway'(call) {
    expectApiReply(await shell(call), FIX_HEARTBEAT);
  },
  async TypeScript(source) {
    save('trades.mts', source);
    const tsc = resolve('node_modules/typescript/bin/tsc');
    const flags = '--strict --module nodenext --lib es2023 --types node --skipLibCheck';
    expectApiReply(
      await shell(`node '${tsc}' ${flags} trades.mts; node trades.mjs`),
      FIX_IN_WINDOWS_1251,
    );
  },
  async Python(source) {
    save('trades.py', source);
    expectApiReply(await shell('/usr/bin/python3 trades.py'));
  },
  async Go(source) {
    save('main.go', source);
    expectApiReply(await shell('go run main.go', GO_ENVIRONMENT), FIX_IN_WINDOWS_1251);
  },
  async Java(source, commands) {
    save('Status.java', source);
    expectApiReply(await shell(commands));
  },
  async 'The stream'(follow) {
    const child = inBackground(follow);
    await child.printed(new RegExp((await broker.token()).token_id));
    await broker.admin.post('/v1/accounts/desk-a/renewal').expect(200);
    await child.printed(
      new RegExp(`event: token[^]*event: token.*\n.*${(await broker.token()).token_id}`),
    );
  },
  async 'The agent'(agent, call) {
    save('reload-program', '#!/bin/sh\ntouch reloaded\n');
    inBackground(agent);
    await waitFor(() => existsSync(join(cwd, 'reloaded')));
    expectApiReply(await shell(call));
  },
};

test('every example on the page has a check', () => {
  const sizes = (table: Record<string, { length: number }>) =>
    Object.entries(table).map(([heading, { length }]) => [heading, length]);
  expect(sizes(examples)).toEqual(sizes(checks));
});

test.each(Object.keys(checks))(
  'the examples under "%s" work (packages: curl, openssl, python3-authlib, golang-go, golang-golang-x-oauth2-dev, default-jdk-headless)',
  (heading) => checks[heading]!(...examples[heading]!.map(localised)),
  180_000,
);
