import { HttpClient } from '#libs/http-client/http-client.js';
import { stopOnSignal } from '#libs/runtime/stop-on-signal.js';
import { Teardown } from '#libs/runtime/teardown.js';
import { createLogger } from '#libs/telemetry/logger.js';
import { parseJsonObject } from '#libs/text/json.js';
import { startBroker } from '../../broker/index.js';
import { startConfiguredSandbox } from '../../sandbox/run-sandbox.js';
import { startSigner } from '../../signer/signer.js';
import { CommandFailure, ExitCode } from '../exit-code.js';
import type { Files } from '../setup/plan.js';
import {
  SANDBOX_ACCOUNTS,
  sandboxConfigurations,
  sandboxPlan,
  sandboxSecrets,
  storeAccounts,
  type Ports,
} from '../setup/sandbox-setup.js';
import { DemoFolder } from './demo-folder.js';
import { thingsToTry, type DemoUrls } from './things-to-try.js';

// No overrides: variables meant for a real broker must not point the demo at MOEX.
const environment = {};
const CALL_TIMEOUT_MS = 30_000;

export interface DemoOptions {
  once?: boolean;
  dir?: string;
}

export async function runDemo({ once = false, dir }: DemoOptions): Promise<void> {
  const folder = DemoFolder.prepare(dir);
  const teardown = new Teardown();
  stopOnSignal(() => teardown.run());
  const urls = await startServices(folder, teardown);
  console.log(`Sandbox      ${urls.api}  (a stand-in for MOEX)
Signer       ${urls.signer}
Broker       ${urls.broker}
Status page  ${urls.ops}/
Files        ${folder.root}  (start with broker.yaml)
`);
  await callApi(folder, urls);
  if (once) await teardown.run();
  else console.log(thingsToTry(folder, urls));
}

/** The files are written again as each service gets its ports, so that they start the same demo. */
async function startServices(folder: DemoFolder, teardown: Teardown): Promise<DemoUrls> {
  const ports: Ports = { broker: 0, brokerOps: 0, signer: 0, signerOps: 0, sandbox: 0 };
  const { files, users } = await sandboxSecrets(sandboxPlan(ports));
  const write = (written: Files): void => {
    for (const [name, content] of Object.entries(written)) folder.write(name, content);
  };
  const configure = (urls: Partial<Record<keyof Ports, string>>): void => {
    for (const [name, url] of Object.entries(urls))
      ports[name as keyof Ports] = Number(new URL(url).port);
    write(sandboxConfigurations(users, ports));
  };
  write(files);
  configure({});

  const sandbox = await startConfiguredSandbox(folder.path('sandbox.yaml'), environment);
  teardown.add(() => sandbox.close());
  configure({ sandbox: sandbox.apiUrl });

  const log = folder.log('signer.log');
  const signer = await startSigner(folder.path('signer.yaml'), {
    environment,
    logger: createLogger('info', { write: log }),
    auditOutput: log,
  });
  teardown.add(() => signer.close());
  configure({ signer: signer.url, signerOps: signer.opsUrl });

  const brokerFile = folder.path('broker.yaml');
  await storeAccounts(brokerFile, users);
  const broker = await startBroker(brokerFile, { environment, output: folder.log('broker.log') });
  teardown.add(() => broker.close());
  configure({ broker: broker.url, brokerOps: broker.opsUrl });
  return { api: sandbox.apiUrl, signer: signer.url, broker: broker.url, ops: broker.opsUrl };
}

/** What a consumer does: a token over mTLS, then a call with it. */
async function callApi(folder: DemoFolder, urls: DemoUrls): Promise<void> {
  const http = new HttpClient({
    cert: folder.path('risk-engine.crt'),
    key: folder.path('risk-engine.key'),
    ca: folder.path('ca.crt'),
  });
  const get = async (url: string, headers = {}): Promise<Record<string, unknown>> => {
    const request = { method: 'GET', url: new URL(url), headers, timeoutMs: CALL_TIMEOUT_MS };
    const { status, body } = await http.send(request);
    if (status === 200) return parseJsonObject(body) ?? {};
    throw new CommandFailure(ExitCode.failed, `${url} answered ${status}: ${body.toString()}`);
  };
  const [account] = SANDBOX_ACCOUNTS;
  const token = await get(`${urls.broker}/v1/tokens/${account}`);
  console.log(
    `✓ risk-engine got ${account}'s token over mTLS, good for ${String(token.expires_in)} s`,
  );
  const reply = await get(urls.api, { authorization: `Bearer ${String(token.access_token)}` });
  console.log(`✓ the sandbox API accepted it, as ${String(reply.login)}`);
  http.close();
}
