import { Inject, Injectable } from '@nestjs/common';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { Pauses } from '../accounts/pauses.js';
import { TOKEN_STORE } from '../injection-tokens.js';
import { ControlAnswers } from '../logins/control-answers.js';
import type { Topic } from './announcement.js';

type Value = Pauses | ControlAnswers;

/** The durable values that belong to the whole fleet, and to no account or login. */
@Injectable()
export class FleetValues {
  private readonly values: Value[];

  constructor(
    private readonly pauses: Pauses,
    controlAnswers: ControlAnswers,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
  ) {
    this.values = [pauses, controlAnswers];
  }

  /** Throws if the credential store cannot answer. */
  load(): Promise<void> {
    return this.each((value) => value.load([value.id]));
  }

  pull(topic?: Topic): Promise<void> {
    return this.each((value) => (topic ?? value.topic) === value.topic && value.pull(value.id));
  }

  /** A pause must not wait for the next full comparison if its announcement was lost. */
  async followPauses(fromStore = !this.store.available): Promise<void> {
    await this.pauses[fromStore ? 'refresh' : 'pull'](this.pauses.id);
  }

  writeBack(): Promise<void> {
    return this.each((value) => value.writeBack());
  }

  private async each(call: (value: Value) => unknown): Promise<void> {
    for (const value of this.values) await call(value);
  }
}
