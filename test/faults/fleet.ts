import type { HoldStage } from '../../apps/sandbox/endpoint.js';
import { basicCredentialsOf } from '../../apps/sandbox/exchange.js';
import type { Policy } from '../../apps/sandbox/policy.js';
import type { Step } from '../../libs/moex/step-failure.js';
import { REDIS_SETUPS } from '../support/redis-setups.js';
import type { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite } from '../support/site.js';
import { VaultServer } from '../support/vault-server.js';
import { Member } from './member.js';
import { replicaBehind, startSignerFront } from './signer-front.js';
import { Observer } from './observer.js';

/** Faults are aimed at the first. The second shows what they do to a neighbour. */
export const [TARGET, BYSTANDER] = ['desk-a', 'desk-b'];
/** A user whom the target can be given. */
export const SUCCESSOR = 'desk-c';
export const LIFETIME_SECONDS = 4;

export interface FleetOptions {
  redis?: keyof typeof REDIS_SETUPS;
  /** The deadline of each step. Long by default, so that a held request waits for its test. */
  stepSeconds?: number;
  loginBudget?: object;
  passportRefusal?: Policy['passportRefusal'];
  cli?: string;
  store?: 'vault' | 'file';
}

export type Fleet = Awaited<ReturnType<typeof startFleet>>;

/** Three replicas on Redis and Vault, under constant reads. */
export async function startFleet(scratch: Scratch, options: FleetOptions = {}) {
  const { stepSeconds: timeoutSeconds = 120 } = options;
  const redis = await REDIS_SETUPS[options.redis ?? 'standalone'](scratch);
  const vault = await VaultServer.start(scratch);
  const site = await startSite(scratch, {
    accounts: [TARGET, BYSTANDER],
    spares: [SUCCESSOR],
    credentials: options.store === 'file' ? undefined : { ...vault.credentials, timeoutSeconds: 4 },
    sandbox: { lifetimeSeconds: LIFETIME_SECONDS, passportRefusal: options.passportRefusal },
  });
  const { sandbox } = site;
  const signer = await startSignerFront(site);
  const steps = { ...sandbox.endpoints, signer: signer.endpoint };

  const configOf = (name: string) => ({
    moex: {
      passportUrl: `${sandbox.passportUrl}?replica=${name}`,
      tokenUrl: `${sandbox.tokenUrl}?replica=${name}`,
      timeoutSeconds,
    },
    signer: { ...site.config.signer, url: `${signer.url}/replica=${name}`, timeoutSeconds },
    // No polling to speak of, so that a change of account has to be announced.
    credentials: { ...site.config.credentials, refreshSeconds: 3600 },
    redis: { ...redis.settings, timeoutSeconds: 2 },
    renewal: { backoffSeconds: 0.25, maxBackoffSeconds: 0.5, reconcileSeconds: 3 },
    loginBudget: options.loginBudget,
    // A read with no token at hand waits, so a slow machine fails none.
    limits: { waitSeconds: 120 },
  });
  const members = ['a', 'b', 'c'].map(
    (name) => new Member(name, site, configOf(name), options.cli),
  );
  await Promise.all(members.map((member) => member.start()));
  const observer = new Observer(members, sandbox, [TARGET, BYSTANDER]);
  scratch.defer(() => members.forEach((member) => member.retire()));

  /** Stops the target's next renewal at a step, and tells which replica runs it. */
  async function catchRenewal(step: Step, stage: HoldStage = 'request') {
    for (;;) {
      const hold = steps[step].hold(stage);
      const request = await hold.arrived;
      const release = () => hold.release();
      if (`${basicCredentialsOf(request)?.login} ${request.body.toString()}`.includes(TARGET)) {
        const holder = members.find(({ name }) => name === replicaBehind(request))!;
        return { holder, others: members.filter((each) => each !== holder), release };
      }
      release();
    }
  }

  /** Gives the target a token that no schedule will replace, until the scenario ends. */
  async function useLongToken() {
    observer.excuse('early renewal', TARGET);
    sandbox.tokens.configure({ lifetimeSeconds: 3600 });
    await renew(TARGET);
    return observer.agreeOnToken(TARGET, ({ expires_in }) => expires_in > 60);
  }

  function renew(account: string) {
    return members[0]!.replica.admin.post(`/v1/accounts/${account}/renewal`).expect(200);
  }

  /** Checks the scenario that has just ended, and leaves the fleet as the next one expects it. */
  async function verdict() {
    sandbox.tokens.configure({ lifetimeSeconds: LIFETIME_SECONDS, newTokenCancelsOld: false });
    for (const account of [TARGET, BYSTANDER]) {
      const { login } = credentialsOf(account);
      const last = sandbox.records.tokens.findLast((each) => each.login === login);
      if (!last || last.expiresAtMs - last.issuedAtMs <= LIFETIME_SECONDS * 1000) continue;
      observer.excuse('early renewal', account);
      await renew(account);
    }
    await observer.recovery();
    return observer.closeHistory();
  }

  const parts = { site, sandbox, vault, redis, signer, steps, members, observer };
  return { ...parts, catchRenewal, renew, useLongToken, verdict };
}
