import type { Clock } from '../../runtime/clock.js';

// Without a second chance, an endpoint that has recovered would be reported down for ever.
const SECOND_CHANCE_MS = 5 * 60_000;

export interface Endpoint {
  readonly name: string;
  readonly signUrl: URL;
  /** Set while it is down: when it last failed or was last given a second chance. */
  demotedAtMs?: number;
}

/** The signing service's URLs, and which of them are worth trying first. */
export class Endpoints {
  private readonly all: Endpoint[];

  constructor(
    urls: string[],
    private readonly clock: Clock,
  ) {
    this.all = [...new Set(urls.map(baseOf))].map((name) => ({
      name,
      signUrl: new URL(`${name}/v1/sign`),
    }));
  }

  /** The order for one call: as configured, then those that are down, the latest failure last. */
  nextOrder(): Endpoint[] {
    const nowMs = this.clock.monotonicMs();
    const due = this.all.find(({ demotedAtMs = nowMs }) => nowMs - demotedAtMs >= SECOND_CHANCE_MS);
    // Only this call takes the risk that it still hangs.
    if (due) due.demotedAtMs = nowMs;
    const rank = (each: Endpoint): number => (each === due ? -2 : (each.demotedAtMs ?? -1));
    return this.all.toSorted((a, b) => rank(a) - rank(b));
  }

  record(endpoint: Endpoint, up: boolean): void {
    endpoint.demotedAtMs = up ? undefined : this.clock.monotonicMs();
  }

  health(): { endpoint: string; up: boolean }[] {
    return this.all.map(({ name, demotedAtMs }) => ({
      endpoint: name,
      up: demotedAtMs === undefined,
    }));
  }
}

function baseOf(url: string): string {
  const { origin, pathname } = new URL(url);
  return origin + pathname.replace(/(\/v1\/sign)?\/*$/, '');
}
