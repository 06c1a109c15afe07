import { Inject, Injectable } from '@nestjs/common';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { TOKEN_STORE } from '../injection-tokens.js';

/**
 * Numbers that order shared values across replicas: the higher is the newer. They follow the
 * fleet's time, and never fall behind one already seen, so a wrong clock cannot reorder them.
 */
@Injectable()
export class LogicalClock {
  private highest = 0;

  constructor(@Inject(TOKEN_STORE) private readonly store: TokenStore) {}

  next(): number {
    return (this.highest = Math.max(this.highest + 1, this.store.epochMs()));
  }

  observe(serial: number): void {
    this.highest = Math.max(this.highest, serial);
  }
}
