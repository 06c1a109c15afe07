import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { run, start } from '../support/child.js';
import { program } from '../support/programs.js';
import type { Scratch } from '../support/scratch.js';

const FORWARD = join(process.cwd(), 'test/faults/forward.mjs');
// With a user namespace, so that no one needs to be root.
const UNSHARE = ['--user', '--map-root-user', '--net'];

/** For `describeWith`. */
export const NAMESPACE_PROGRAMS = ['unshare', 'nsenter', 'ip', 'nft'];

/** For `describeUnlessMissing`. */
export function missingNamespaces() {
  const { status } = spawnSync('unshare', [...UNSHARE, 'true']);
  return status === 0 ? [] : ['the right to make a network namespace'];
}

/** The packets that are dropped: those that a replica sends, those sent to it, or both. */
export const DIRECTIONS = { outbound: ['dport'], inbound: ['sport'], both: ['dport', 'sport'] };
export type Direction = keyof typeof DIRECTIONS;

export type NetworkNamespace = Awaited<ReturnType<typeof createNamespace>>;

/**
 * A network namespace with nothing but a loopback interface. The `outside` ports can be reached from
 * within it, and the `inside` ones from without, through Unix sockets. So no address changes, and the
 * machine's own interfaces and firewall are never touched.
 */
export async function createNamespace(
  scratch: Scratch,
  ports: { inside: number[]; outside: number[] },
) {
  const folder = scratch.directory();
  const socket = (port: number) => join(folder, `${port}`);
  const forwarding = (callers: number[], servers: number[]) => [
    FORWARD,
    JSON.stringify([
      ...callers.map((port) => [port, socket(port)]),
      ...servers.map((port) => [socket(port), port]),
    ]),
  ];
  // The namespace ends with this process and the replica in it.
  const owner = start(scratch, program('unshare'), [
    ...UNSHARE,
    ...['sh', '-c', '"$0" link set lo up && exec "$@"', program('ip')],
    ...[process.execPath, ...forwarding(ports.outside, ports.inside)],
  ]);
  await owner.printed(/forwarding/);
  await start(scratch, process.execPath, forwarding(ports.inside, ports.outside)).printed(
    /forwarding/,
  );

  const enter = [`--target=${owner.process.pid}`, '--user', '--net', '--preserve-credentials'];
  const nft = async (commands: string) => {
    const { code, stdout, stderr } = await run(program('nsenter'), [
      ...enter,
      program('nft'),
      commands,
    ]);
    if (code !== 0) throw new Error(`nft ${commands}: ${stderr}`);
    return stdout;
  };
  // On arrival, since a packet that is dropped as it leaves gives its sender an error.
  await nft('add table ip test; add chain ip test cut { type filter hook input priority 0; }');

  return {
    /** The start of a command line that runs a program inside. */
    launcher: [program('nsenter'), ...enter],
    async cut(port: number, direction: Direction) {
      for (const field of DIRECTIONS[direction])
        await nft(`add rule ip test cut tcp ${field} ${port} counter drop`);
    },
    /** Ends every cut, and returns the number of packets that were dropped. */
    async reconnect() {
      const counters = (await nft('list chain ip test cut')).matchAll(/packets (\d+)/g);
      await nft('flush chain ip test cut');
      return [...counters].reduce((sum, [, packets]) => sum + Number(packets), 0);
    },
  };
}
