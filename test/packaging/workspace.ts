import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { run } from '../support/child.js';
import type { Scratch } from '../support/scratch.js';
import { startRegistry } from './registry.js';

export const STEP_LIMIT_MS = 600_000;

export type Workspace = Awaited<ReturnType<typeof openWorkspace>>;

/** A place to pack and install, with no network and none of this user's npm settings or cache. */
export async function openWorkspace(scratch: Scratch) {
  const home = scratch.directory();
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    npm_config_globalconfig: join(home, 'global.npmrc'),
    npm_config_registry: await startRegistry(scratch),
    npm_config_audit: 'false',
    npm_config_update_notifier: 'false',
    // Where node-gyp finds Node's headers, which it would otherwise download.
    npm_config_nodedir: dirname(dirname(process.execPath)),
  };

  const inside = async (cwd: string, [command, ...args]: string[], extraEnv = {}) => {
    const options = { cwd, env: { ...env, ...extraEnv }, timeout: STEP_LIMIT_MS };
    const { code, stdout, stderr } = await run(command!, args, options);
    if (code !== 0) throw new Error(`${command} ${args.join(' ')}: ${code}\n${stdout}${stderr}`);
    return stdout;
  };

  /** What a clone would hold, with uncommitted work. Building it leaves our own dist/ alone. */
  const copyProject = async () => {
    const copy = scratch.directory();
    // An empty repository applies .gitignore just as well, and an exported tree has none of its own.
    const git = ['git', `--git-dir=${scratch.directory()}`, '--work-tree=.'];
    await inside('.', [...git, 'init', '--quiet']);
    const listing = await inside('.', [...git, 'ls-files', '-z', '--others', '--exclude-standard']);
    for (const file of listing.split('\0').slice(0, -1)) cpSync(file, join(copy, file));
    // The registry packs each package anew, so the published checksums and addresses do not apply.
    const lock = JSON.parse(readFileSync('package-lock.json', 'utf8'), (key, value) =>
      ['integrity', 'resolved'].includes(key) ? undefined : value,
    );
    writeFileSync(join(copy, 'package-lock.json'), JSON.stringify(lock));
    return copy;
  };

  /** With no headers to compile against, the PKCS#11 module fails to build. */
  const noCompiler = { npm_config_nodedir: scratch.directory() };
  return { env, inside, copyProject, noCompiler };
}
