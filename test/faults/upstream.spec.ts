import { STEPS } from '../../libs/moex/step-failure.js';
import { OUTAGES, vaultOutage } from './faults.js';
import { TARGET } from './fleet.js';
import { outlastTokens } from './proofs.js';
import { scenarios, type Scenario } from './suite.js';

const byName: Record<string, Scenario> = {};

for (const kind of OUTAGES) {
  for (const step of STEPS) {
    // A page from Passport is a refusal, which the scenarios with passwords cover.
    if (step === 'passport' && kind === 'garbage') continue;
    byName[`${step}: ${kind}`] = async (fleet) => {
      const code = `${step}_${kind === 'garbage' ? 'malformed' : 'unavailable'}`;
      for (const reply of await outlastTokens(fleet, step, kind))
        expect(reply).toMatchObject({ status: 503, body: { code } });
    };
  }

  byName[`Vault: ${kind}`] = async (fleet) => {
    const { holder, release } = await fleet.catchRenewal('signer');
    const heal = await vaultOutage(kind)(fleet, holder);
    release();
    await fleet.observer.seesNewToken(TARGET);
    // This renewal begins and ends without Vault.
    await fleet.observer.seesNewToken(TARGET);
    await heal();
  };
}

scenarios({ stepSeconds: 4 }, byName);
