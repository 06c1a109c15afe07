import { shellWord } from '../setup/quoting.js';
import { SANDBOX_ACCOUNTS } from '../setup/sandbox-setup.js';
import type { DemoFolder } from './demo-folder.js';

export type DemoUrls = Record<'api' | 'signer' | 'broker' | 'ops', string>;

const FIX_BODY = String.raw`-H 'Content-Type: application/octet-stream' --data-binary "$(printf '8=FIXT.1.1\0019=5\00135=0\00110=241\001')"`;

/** Command lines that work when pasted into a POSIX shell, in any folder. */
export function thingsToTry(folder: DemoFolder, { broker, ops }: DemoUrls): string {
  const [first, second] = SANDBOX_ACCOUNTS;
  const proxied = Object.keys(process.env).some((name) => /^(https?|all)_proxy$/i.test(name));
  const curl = proxied ? 'curl -sS --noproxy 127.0.0.1' : 'curl -sS';
  const curlAs = (name: string): string => {
    // To curl, a colon in this argument starts a passphrase.
    const cert = shellWord(folder.path(`${name}.crt`).replace(/:(?!\\)/g, '\\:'));
    const key = shellWord(folder.path(`${name}.key`));
    return `${curl} --cacert ${shellWord(folder.path('ca.crt'))} --cert ${cert} --key ${key}`;
  };
  return `
# Get a token
${curlAs('risk-engine')} ${broker}/v1/tokens/${first}

# Send a FIX message through the gateway, and never see a token
${curlAs('risk-engine')} ${FIX_BODY} ${broker}/v1/gateway/${second}/fix

# See how the accounts are doing
${curlAs('operator')} ${broker}/v1/accounts

# Read the metrics
${curl} ${ops}/metrics

The demo is running. Press Ctrl+C to stop it.`;
}
