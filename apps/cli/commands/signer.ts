import type { Command } from 'commander';
import { stopOnSignal } from '#libs/runtime/stop-on-signal.js';
import { surviveHangup } from '#libs/runtime/survive-hangup.js';
import { queueProcessWarnings } from '#libs/telemetry/output/standard-streams.js';

export function addSignerCommand(program: Command): void {
  program
    .command('signer')
    .description('Run the signing service, on the host that holds the GOST keys.')
    .requiredOption('-c, --config <file>', "the signer's YAML configuration")
    .action(async ({ config }: { config: string }) => {
      surviveHangup();
      queueProcessWarnings();
      const { startSigner } = await import('../../signer/signer.js');
      const starting = startSigner(config);
      // Before it says that it listens, so that no signal finds it unprepared.
      stopOnSignal(async () => (await starting).close());
      await starting;
    });
}
