import { join } from 'node:path';
import { AbsentFiles } from '#libs/config/absent-files.js';
import { bindSettings } from '#libs/config/bind-settings.js';
import { KeyRing } from '#libs/credentials/key-ring.js';
import { parseDocument } from '#libs/text/parse-document.js';
import { UserError } from '#libs/text/user-error.js';
import { CertificateAuthority } from '#libs/tls/certificate-authority.js';
import { readCertificates } from '#libs/tls/pem.js';
import { PROGRAMS } from '../check/programs.js';
import {
  authorityFiles,
  certificateFiles,
  requestsOf,
  signingRequestFiles,
} from '../setup/certificates.js';
import { brokerFile, signerFile } from '../setup/configuration-files.js';
import type { Files, Plan } from '../setup/plan.js';
import {
  sandboxConfigurations,
  sandboxPlan,
  sandboxSecrets,
  storeAccounts,
  type Ports,
} from '../setup/sandbox-setup.js';
import { completeAnswers } from './interview.js';
import { CA_COPIES, livePlan } from './live-plan.js';
import { moexRootNote } from './moex-root.js';
import { folderPath, refuseExisting, writeNewFiles } from './new-files.js';
import { liveCommands, sandboxCommands } from './next-commands.js';
import { freePorts, USUAL_PORTS } from './ports.js';
import type { Answers } from './questions.js';
import { redisFiles } from './redis-files.js';
import { serviceFiles, type SystemService } from './service-files.js';
import { VAULT_SECRETS, vaultFiles } from './vault-files.js';

const STORE_FOLDER = 'accounts';

export type InitOptions = Answers &
  Partial<Record<`${keyof Ports}Port`, number>> & { sandbox?: boolean; yes?: boolean };

export async function init(chosen: string, options: InitOptions): Promise<void> {
  const folder = folderPath(chosen);
  // Before any question, so that nobody answers them all in vain.
  refuseExisting(folder, ['broker.yaml', 'signer.yaml']);
  const setUp = options.sandbox ? setUpSandbox : setUpLive;
  process.stdout.write(await setUp(folder, options));
}

async function setUpSandbox(folder: string, options: InitOptions): Promise<string> {
  const ports = portsOf(options, await freePorts(USUAL_PORTS));
  const plan = sandboxPlan(ports);
  const { files: secrets, users } = await sandboxSecrets(plan);
  const userSecrets = Object.keys(secrets).filter((name) =>
    /\.(password|client-secret)$/.test(name),
  );
  const sandbox: SystemService = {
    name: 'sandbox',
    user: 'moex-sandbox',
    secrets: ['sandbox.key', ...userSecrets],
  };
  const files = {
    ...sandboxConfigurations(users, ports),
    ...secrets,
    ...serviceFiles(folder, [...servicesOf(plan), sandbox]),
  };
  writeNewFiles(folder, files, [STORE_FOLDER]);
  await storeAccounts(join(folder, 'broker.yaml'), users);
  return sandboxCommands(folder, plan);
}

async function setUpLive(folder: string, options: InitOptions): Promise<string> {
  const ports = portsOf(options, USUAL_PORTS);
  const answers = await completeAnswers(options, process.stdin.isTTY && !options.yes);
  const plan = livePlan(answers, ports);
  const { vault, redis } = plan;
  const configurations = { 'broker.yaml': brokerFile(plan), 'signer.yaml': signerFile(plan) };
  refuseMistakes(folder, configurations);

  const rootNote = moexRootNote(answers.moexCa);

  const hasPrivateCa = answers.tls === 'private-ca';
  const files = {
    ...configurations,
    ...(hasPrivateCa ? await privateCaFiles(plan) : await signingRequestFiles(requestsOf(plan))),
    ...caCopies(answers),
    ...Object.fromEntries(
      [...randomKeysOf(plan, 'broker'), ...randomKeysOf(plan, 'signer')].map((name) => [
        name,
        `${KeyRing.generateKey()}\n`,
      ]),
    ),
    ...(vault && vaultFiles(vault)),
    ...(redis && redisFiles(redis)),
    ...serviceFiles(folder, servicesOf(plan, answers.signerUser)),
  };
  writeNewFiles(folder, files, vault ? [] : [STORE_FOLDER]);
  return `# ${rootNote}\n${liveCommands(folder, plan, hasPrivateCa)}`;
}

function portsOf(options: InitOptions, defaults: Ports): Ports {
  const ports = { ...defaults };
  for (const name of Object.keys(ports) as (keyof Ports)[])
    ports[name] = options[`${name}Port`] ?? ports[name];
  // Outside the sandbox, the broker and the signer may be on different hosts.
  const together = options.sandbox
    ? [Object.values(ports)]
    : [
        [ports.broker, ports.brokerOps],
        [ports.signer, ports.signerOps],
      ];
  if (together.every((list) => new Set(list).size === list.length)) return ports;
  throw new UserError('Two of the ports are the same. Give each its own.');
}

/** The settings classes have the last word on the answers, before anything is written. */
function refuseMistakes(directory: string, configurations: Files): void {
  for (const { name, settings } of [PROGRAMS.broker, PROGRAMS.signer]) {
    const source = `Nothing was written: with these answers, ${name}.yaml`;
    const document = parseDocument(configurations[`${name}.yaml`] ?? '', source);
    // In a folder that cannot exist, so that no file which is already there has a say.
    bindSettings<object>(settings, document, {
      source,
      directory: join(directory, `${name}.yaml`),
      absentFiles: new AbsentFiles(),
    });
  }
}

async function privateCaFiles(plan: Plan): Promise<Files> {
  const authority = await CertificateAuthority.create('moex-token-broker private CA');
  return {
    ...(await authorityFiles(authority)),
    ...(await certificateFiles(authority, requestsOf(plan))),
  };
}

/** As PEM, which the vault and redis-cli commands need. */
function caCopies(answers: Answers): Files {
  return Object.fromEntries(
    Object.entries(CA_COPIES).flatMap(([question, copy]) => {
      const original = answers[question as keyof typeof CA_COPIES];
      return original ? [[copy, readCertificates(original).join('')]] : [];
    }),
  );
}

/** The files of a service that each hold one random key. */
function randomKeysOf(plan: Plan, service: 'broker' | 'signer'): string[] {
  const ofStores =
    service === 'broker'
      ? [plan.vault ? undefined : 'store.key', plan.redis && 'recovery.key']
      : [];
  return [plan[service].auditKey, ...ofStores].filter((name) => name !== undefined);
}

function servicesOf(plan: Plan, signerUser = 'moex-signer'): SystemService[] {
  const { vault, redis, keys } = plan;
  const keyFiles = keys.flatMap(({ settings }) => settings.privateKey ?? []);
  return [
    {
      name: 'broker',
      user: 'moex-broker',
      secrets: [
        'broker.key',
        ...randomKeysOf(plan, 'broker'),
        ...(vault ? VAULT_SECRETS : []),
        ...(redis ? ['redis.password'] : []),
      ],
      data: vault ? undefined : STORE_FOLDER,
    },
    {
      name: 'signer',
      user: signerUser,
      secrets: ['signer.key', ...randomKeysOf(plan, 'signer'), ...keyFiles],
      runsVendorTool: keyFiles.length === 0,
    },
  ];
}
