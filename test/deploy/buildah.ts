import { cpSync, existsSync, mkdirSync, realpathSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { run } from '../support/child.js';
import { IMAGE_NODE, program } from '../support/programs.js';
import type { Scratch } from '../support/scratch.js';

export const STEP_LIMIT_MS = 900_000;

const CA_BUNDLE = '/etc/ssl/certs/ca-certificates.crt';

export type Buildah = ReturnType<typeof openBuildah>;

/** Buildah with an empty store of its own. It needs no daemon and no container runtime. */
export function openBuildah(scratch: Scratch) {
  const folder = scratch.directory();
  const store = [`--root=${folder}/root`, `--runroot=${folder}/run`];
  const env = { PATH: process.env.PATH, HOME: folder, BUILDAH_ISOLATION: 'chroot' };
  const buildah = (...args: string[]) => mustRun(program('buildah'), [...store, ...args], env);
  // A container's files may still be mounted in the folder.
  scratch.defer(() => buildah('rm', '--all'));
  return buildah;
}

/**
 * Makes `localhost/slim` and `localhost/full`, to stand for the two official Node images: Debian 12
 * from its package archive, with the image's Node at the same paths.
 */
export async function makeBaseImages(scratch: Scratch, buildah: Buildah) {
  const root = join(scratch.directory(), 'root');
  await mustRun(program('debootstrap'), ['--variant=minbase', 'bookworm', root]);
  await addNode(root);
  // So that npm trusts inside the image what it trusts here.
  if (existsSync(CA_BUNDLE)) cpSync(CA_BUNDLE, join(root, 'opt/ca.crt'));

  const base = await buildah('from', 'scratch');
  await buildah('add', base, root, '/');
  const path = 'PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';
  await buildah('config', '--env', path, '--env', 'npm_config_cafile=/opt/ca.crt', base);
  await buildah('commit', base, 'localhost/slim');
  await buildah(
    'run',
    base,
    'apt-get',
    'install',
    '-y',
    '--no-install-recommends',
    'g++',
    'make',
    'python3',
  );
  await buildah('commit', '--rm', base, 'localhost/full');
}

/** In /opt, since conda-forge's Node has an OpenSSL beside it that must not hide Debian's. */
async function addNode(root: string) {
  const prefix = dirname(dirname(realpathSync(program(IMAGE_NODE))));
  if (['/', '/usr'].includes(prefix))
    throw new Error(`This needs ${IMAGE_NODE} in a folder of its own, and it is in ${prefix}.`);
  await mustRun('cp', ['-a', prefix, join(root, 'opt/node')]);
  for (const path of ['bin/node', 'bin/npm', 'bin/npx', 'include/node', 'lib/node_modules']) {
    const link = join(root, 'usr/local', path);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join('/opt/node', path), link);
  }
}

async function mustRun(command: string, args: string[], env?: NodeJS.ProcessEnv) {
  const { code, stdout, stderr } = await run(command, args, { env, timeout: STEP_LIMIT_MS });
  if (code !== 0)
    throw new Error(`${command} ${args.join(' ')}: ${code}\n${stdout.slice(-3000)}${stderr}`);
  return stdout.trim();
}
