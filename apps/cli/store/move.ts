import { isDeepStrictEqual } from 'node:util';
import { ABSENT, VersionConflictError } from '#libs/credentials/credential-store.js';
import type { AccountRecord, CredentialStore, Note } from '#libs/credentials/credential-store.js';
import { CommandFailure, ExitCode } from '../exit-code.js';
import { readStoreSettings, withStore } from './configured-store.js';

export interface MoveOptions {
  from: string;
  to: string;
  overwrite?: boolean;
  removeSource?: boolean;
}

interface Outcome {
  text: string;
  failure?: ExitCode;
}

const DIFFERS: Outcome = {
  text: 'differs in the destination, and was left. Replace it with --overwrite',
  failure: ExitCode.conflict,
};
const CHANGED: Outcome = {
  text: 'changed meanwhile, and stays in the source. Check that the stores are two, and repeat',
  failure: ExitCode.conflict,
};
const UNVERIFIED: Outcome = { text: 'did not read back as written', failure: ExitCode.failed };

export async function move(options: MoveOptions): Promise<void> {
  const from = readStoreSettings(options.from);
  // Overrides meant for the source must not turn the destination into it.
  const to = readStoreSettings(options.to, 'MOEX_BROKER_TO');
  const outcomes = await withStore(from, (source) =>
    withStore(to, (destination) => new Mover(source, destination, options).moveAll()),
  );
  const failures = outcomes.flatMap(({ failure }) => failure ?? []);
  const summary = `${outcomes.length - failures.length} of ${outcomes.length} records are done.`;
  if (failures.length > 0) {
    const code = failures.includes(ExitCode.failed) ? ExitCode.failed : ExitCode.conflict;
    throw new CommandFailure(code, summary);
  }
  console.log(summary);
}

class Mover {
  constructor(
    private readonly source: CredentialStore,
    private readonly destination: CredentialStore,
    private readonly options: MoveOptions,
  ) {}

  async moveAll(): Promise<Outcome[]> {
    const outcomes: Outcome[] = [];
    for (const name of (await this.source.listNotes()).sort()) {
      const note = await this.source.readNote(name);
      if (note) outcomes.push(await reported(`note ${name}`, this.moveNote(name, note)));
    }
    for (const record of await this.source.list()) {
      outcomes.push(await reported(`account ${record.id}`, this.moveAccount(record)));
    }
    return outcomes;
  }

  private async moveNote(name: string, { fields, denial }: Note): Promise<Outcome> {
    if (denial !== undefined) return { text: `was left. ${denial}`, failure: ExitCode.failed };
    const there = await this.destination.readNote(name);
    if (Object.keys(fields).length === 0) return { text: 'is empty or damaged, and was left' };
    if (isDeepStrictEqual(there?.fields, fields)) return { text: 'already there' };
    if (there && !this.options.overwrite) return DIFFERS;
    await this.destination.writeNote(name, fields, there?.version ?? ABSENT);
    const copy = await this.destination.readNote(name);
    return isDeepStrictEqual(copy?.fields, fields) ? { text: 'copied' } : UNVERIFIED;
  }

  private async moveAccount({ id, version, credentials, damage }: AccountRecord): Promise<Outcome> {
    if (!credentials) return { text: `is damaged. ${damage}`, failure: ExitCode.failed };
    const { overwrite, removeSource } = this.options;
    const there = await this.destination.read(id);
    const isSame = isDeepStrictEqual(there?.credentials, credentials);
    if (isSame && !removeSource) return { text: 'already there' };
    if (there && !isSame && !overwrite) return DIFFERS;

    // An equal account is written too: if both files name one store, the removal then conflicts.
    await this.destination.write(id, credentials, there?.version ?? ABSENT);
    const copy = await this.destination.read(id);
    if (!isDeepStrictEqual(copy?.credentials, credentials)) return UNVERIFIED;
    if (!removeSource) return { text: 'copied' };
    await this.source.remove(id, version);
    return { text: 'moved' };
  }
}

async function reported(subject: string, moving: Promise<Outcome>): Promise<Outcome> {
  const outcome = await moving.catch((error: unknown) => {
    if (error instanceof VersionConflictError) return CHANGED;
    throw error;
  });
  (outcome.failure ? console.error : console.log)(`${subject}: ${outcome.text}`);
  return outcome;
}
