import { operatorGrant, type Plan, type Service, type SigningKey } from '../setup/plan.js';
import type { Ports } from '../setup/sandbox-setup.js';
import { hostsOf, type Answers } from './questions.js';

/** The names under which the CA files given as answers are copied into the folder. */
export const CA_COPIES = {
  moexCa: 'moex-ca.crt',
  vaultCa: 'vault-ca.crt',
  redisCa: 'redis-ca.crt',
} as const;

// A firm's CA has many certificates, so plain "operator" could well be somebody else's.
const OPERATOR = 'moex-broker-operator';

export function livePlan(answers: Answers, ports: Ports): Plan {
  const {
    passportUrl = '',
    tokenUrl = '',
    vaultUrl,
    vaultMount = '',
    vaultPath = '',
    redisUrl,
  } = answers;
  const copy = (name: keyof typeof CA_COPIES): string | undefined =>
    answers[name] ? CA_COPIES[name] : undefined;
  const bare = (path: string): string => path.replace(/^\/|\/$/g, '');
  return {
    broker: service('broker', answers, ports),
    signer: service('signer', answers, ports),
    moex: { passportUrl, tokenUrl, ca: copy('moexCa') },
    keys: [signingKey(answers)],
    vault: vaultUrl
      ? { url: vaultUrl, mount: bare(vaultMount), path: bare(vaultPath), ca: copy('vaultCa') }
      : undefined,
    redis: redisUrl
      ? { url: redisUrl, ca: copy('redisCa'), wantsCertificate: answers.redisMtls === 'yes' }
      : undefined,
    consumers: [operatorGrant(OPERATOR)],
  };
}

function service(name: 'broker' | 'signer', answers: Answers, ports: Ports): Service {
  const hosts = hostsOf(answers[`${name}Host`] ?? '');
  const isLocal = hosts.every((host) => host === 'localhost' || host === '127.0.0.1');
  return {
    hosts,
    listenHost: isLocal ? '127.0.0.1' : '0.0.0.0',
    port: ports[name],
    opsPort: ports[`${name}Ops`],
    auditKey: `${name}-audit.key`,
  };
}

function signingKey({
  account: name = '',
  backend = '',
  profile,
  thumbprint,
}: Answers): SigningKey {
  if (profile) return { name, backend, settings: { profile } };
  if (thumbprint)
    return { name, backend, settings: { thumbprint: thumbprint.replace(/[^\da-f]/gi, '') } };
  return {
    name,
    backend,
    settings: { certificate: `${name}.gost.crt`, privateKey: `${name}.gost.key` },
  };
}
