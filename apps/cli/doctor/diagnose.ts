import 'reflect-metadata';
import { SettingsError } from '#libs/config/bind-settings.js';
import { STEPS } from '#libs/moex/step-failure.js';
import { Teardown } from '#libs/runtime/teardown.js';
import { UserError } from '#libs/text/user-error.js';
import { loadBrokerSettings, type BrokerSettings } from '../../broker/index.js';
import { secureContextOf } from '../api/handshake.js';
import { AccountCheck } from './account-check.js';
import { checkCertificates, clientTlsOf } from './certificate-checks.js';
import { checkConsumers } from './consumer-checks.js';
import { checkFiles } from './file-checks.js';
import { fail, ok, skip, type CheckStep, type Finding, type Report } from './finding.js';
import { LiveTokens } from './live-tokens.js';
import { Logins } from './logins.js';
import { checkRedisWithoutStore } from './redis-without-store.js';
import { checkRedis, checkStore, chooseAccounts } from './store-checks.js';

const LOCAL_STEPS: CheckStep[] = ['files', 'certificates', 'store', 'consumers', 'redis'];

export interface Examination {
  config: string;
  account?: string;
  /** Ask for a token even while a broker serves one that it may cancel. */
  newToken?: boolean;
  environment?: NodeJS.ProcessEnv;
}

/** Checks all that a broker depends on, in the order that it needs them. */
export async function diagnose(
  examination: Examination,
  onFinding?: (finding: Finding) => void,
): Promise<Finding[]> {
  const findings: Finding[] = [];
  const report: Report = (step, verdict, account) => {
    const finding = { step, account, ...verdict };
    findings.push(finding);
    onFinding?.(finding);
  };
  const teardown = new Teardown();
  await examine(examination, report, teardown).finally(() => teardown.run());
  return findings;
}

async function examine(
  examination: Examination,
  report: Report,
  teardown: Teardown,
): Promise<void> {
  const settings = checkConfiguration(examination, report);
  if (!settings) {
    skipAll([...LOCAL_STEPS, ...STEPS], 'a valid configuration', report);
    return;
  }
  checkFiles(settings, report);
  checkCertificates(settings, report);

  const opened = await checkStore(settings, report, teardown);
  if (!opened) {
    skipAll(['consumers'], 'the store', report);
    await checkRedisWithoutStore(settings, report);
    skipAll(STEPS, 'the store', report);
    return;
  }
  const { store, records } = opened;
  const accounts = chooseAccounts(records, examination.account, report);
  checkConsumers(settings.consumers, records, accounts, report);
  const core = await checkRedis(settings, store, report, teardown);
  if (!core || accounts.length === 0) {
    const verdict = core
      ? skip('no_account', 'It needs a usable account.')
      : skip('earlier_step', 'It needs the cache key.');
    for (const step of STEPS) report(step, verdict);
    return;
  }

  const check = new AccountCheck({
    settings,
    core,
    records,
    logins: new Logins(settings, store, core),
    liveTokens: new LiveTokens(settings, records, core),
    newToken: examination.newToken ?? false,
    report,
  });
  teardown.add(() => check.close());
  for (const account of accounts) await check.run(account);
}

function skipAll(steps: readonly CheckStep[], needed: string, report: Report): void {
  for (const step of steps) report(step, skip('earlier_step', `It needs ${needed}.`));
}

function checkConfiguration(
  { config, environment }: Examination,
  report: Report,
): BrokerSettings | undefined {
  try {
    const settings = loadBrokerSettings(config, environment);
    for (const files of [settings.tls, ...clientTlsOf(settings).values()]) secureContextOf(files);
    report('configuration', ok('Every setting is valid, and the files that they name are read.'));
    return settings;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    for (const mistake of error instanceof SettingsError ? error.mistakes : [error.message]) {
      report('configuration', fail('invalid_configuration', mistake));
    }
    return undefined;
  }
}
