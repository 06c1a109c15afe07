import type { Command } from 'commander';
import { keepNextTickFast } from '#libs/runtime/keep-next-tick-fast.js';
import { stopOnSignal } from '#libs/runtime/stop-on-signal.js';
import { surviveHangup } from '#libs/runtime/survive-hangup.js';
import { Teardown } from '#libs/runtime/teardown.js';
import { queueProcessWarnings } from '#libs/telemetry/output/standard-streams.js';

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('Run the broker.')
    .requiredOption('-c, --config <file>', "the broker's configuration")
    .action(async ({ config }: { config: string }) => {
      const teardown = new Teardown();
      // From the start: as a container's first process, it would otherwise ignore SIGTERM meanwhile.
      stopOnSignal(() => teardown.run());
      surviveHangup();
      queueProcessWarnings();
      keepNextTickFast();
      const { startBroker } = await import('../../broker/index.js');
      await startBroker(config, { teardown });
    });
}
