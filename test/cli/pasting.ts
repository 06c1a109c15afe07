import type { SpawnOptions } from 'node:child_process';
import { Child } from '../support/child.js';
import { freePort, type Scratch } from '../support/scratch.js';

/** Runs text in a shell as if pasted. What it leaves in the background ends with the scratch. */
export async function paste(scratch: Scratch, text: string, options: SpawnOptions = {}) {
  const shell = new Child('sh', ['-ec', text], { ...options, detached: true });
  scratch.defer(() => {
    try {
      process.kill(-shell.process.pid!, 'SIGKILL');
    } catch {
      // It left nothing running.
    }
  });
  return { code: await shell.exited, stdout: shell.stdout, stderr: shell.stderr };
}

export const commandsIn = (text: string) => text.split('\n').filter((line) => /^[^#]/.test(line));

/** For `init`, so that tests which run side by side do not meet on its usual ports. */
export async function freePortFlags() {
  const flags = [];
  for (const name of ['broker', 'broker-ops', 'signer', 'signer-ops', 'sandbox'])
    flags.push(`--${name}-port`, `${await freePort()}`);
  return flags;
}
