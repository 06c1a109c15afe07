import { createHash } from 'node:crypto';
import { describeWith } from '../support/programs.js';
import { Scratch } from '../support/scratch.js';
import { startFleet, type Fleet, type FleetOptions } from './fleet.js';

export const IS_LONG = process.env.FAULT_SUITE === 'long';
export const SCENARIO_MS = 300_000;

const seed = Number(process.env.FAULT_SEED ?? 1);
if (!Number.isSafeInteger(seed)) throw new Error('FAULT_SEED must be a whole number.');

let draws = 0;

/** A seeded choice. Draw while the tests are being defined, so that a filter changes none. */
export function pick<T>(items: readonly T[]): T {
  const drawn = createHash('sha256').update(`${seed} ${draws++}`).digest().readUInt32BE();
  return items[drawn % items.length]!;
}

export function shuffled<T>(items: readonly T[]): T[] {
  const left = [...items];
  return items.map(() => left.splice(left.indexOf(pick(left)), 1)[0]!);
}

export type Scenario = (fleet: Fleet) => Promise<unknown>;

/** Runs scenarios on one fleet. Each ends with recovery and the checker. The long form shuffles them. */
export function scenarios(options: FleetOptions, byName: Record<string, Scenario>) {
  describeWith('vault')('a fleet', () => defineScenarios(options, byName));
}

function defineScenarios(options: FleetOptions, byName: Record<string, Scenario>) {
  const scratch = new Scratch();
  let sound: Fleet | undefined;
  afterAll(scratch.dispose, SCENARIO_MS);

  const all = Object.entries(byName);
  it.each(IS_LONG ? shuffled(all) : all)(
    '%s',
    async (_, scenario) => {
      // A scenario that failed may have left its fault in place.
      if (!sound) await scratch.dispose();
      const fleet = sound ?? (await startFleet(scratch, options));
      sound = undefined;
      await scenario(fleet);
      expect((await fleet.verdict()).slice(0, 5)).toEqual([]);
      for (const { replica } of fleet.members)
        expect(replica.output()).not.toMatch(/marker-|renewal broke off/);
      sound = fleet;
    },
    SCENARIO_MS,
  );
}
