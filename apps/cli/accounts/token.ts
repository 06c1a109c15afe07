import { sleep, systemClock } from '#libs/runtime/clock.js';
import { isRecord } from '#libs/text/json.js';
import { ApiFailure } from '../api/api-failure.js';
import type { ApiOptions } from '../api/api-options.js';
import { checkedId, withBroker } from '../api/with-broker.js';
import { ExitCode } from '../exit-code.js';
import { printJson, printLine } from '../terminal/print.js';

const RETRY_MS = 500;

export interface TokenOptions extends ApiOptions {
  scope?: string;
  minTtl?: number;
  wait?: number;
}

export function printToken(id: string, options: TokenOptions): Promise<void> {
  return withBroker(options, async (broker) => {
    const { body } = await retrying(options.wait ?? 0, () =>
      broker.send({
        method: 'GET',
        path: `/v1/tokens/${checkedId(id)}`,
        query: { scope: options.scope, min_ttl: options.minTtl?.toString() },
        expect: isToken,
      }),
    );
    if (options.json) printJson(body);
    else printLine(body.access_token);
  });
}

/** Safe to repeat, since a read never causes a login. */
async function retrying<T>(seconds: number, read: () => Promise<T>): Promise<T> {
  const giveUpAt = performance.now() + seconds * 1000;
  for (;;) {
    try {
      return await read();
    } catch (error) {
      const isOutage = error instanceof ApiFailure && error.exitCode === ExitCode.unavailable;
      if (!isOutage || performance.now() + RETRY_MS > giveUpAt) throw error;
    }
    await sleep(systemClock, RETRY_MS);
  }
}

function isToken(body: unknown): body is { access_token: string } {
  return isRecord(body) && typeof body.access_token === 'string';
}
