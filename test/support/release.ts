import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { run } from './child.js';

/** The last release, which today's code must run beside, upgrade from and roll back to. */
const RELEASED_COMMIT = 'd2498ee59dcb37524adeb72a9dd795b9bd6c9d1b';
const SHORT = RELEASED_COMMIT.slice(0, 7);
const CACHE = resolve('.cache/releases');

/** For `describeUnlessMissing`: a shallow clone, or a copy without history, lacks the release. */
export function missingHistory() {
  const { status } = spawnSync('git', ['cat-file', '-e', `${RELEASED_COMMIT}^{commit}`]);
  return status === 0 ? [] : [`commit ${SHORT}, which "git fetch --unshallow" brings`];
}

/** Writes the release's files, or only those at `paths`, into a folder. */
export async function checkOutRelease(folder: string, ...paths: string[]) {
  const archive = join(folder, 'release.tar');
  await mustRun('.', 'git', 'archive', '--output', archive, RELEASED_COMMIT, ...paths);
  await mustRun(folder, 'tar', '-xf', archive);
  rmSync(archive);
}

/** The release's command, with the dependencies of its own lock file. It is built once and kept. */
export async function releasedCli() {
  const folder = join(CACHE, SHORT);
  if (!existsSync(folder)) {
    mkdirSync(CACHE, { recursive: true });
    const draft = mkdtempSync(`${folder}-`);
    try {
      await checkOutRelease(draft);
      await mustRun(
        draft,
        'npm',
        'ci',
        '--omit=dev',
        '--ignore-scripts',
        '--prefer-offline',
        '--no-audit',
      );
      await mustRun(
        draft,
        resolve('node_modules/.bin/tsc'),
        '-p',
        'tsconfig.build.json',
        '--noCheck',
      );
      if (!existsSync(folder)) renameSync(draft, folder);
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
  }
  return join(folder, 'dist/apps/cli/main.js');
}

async function mustRun(cwd: string, command: string, ...args: string[]) {
  const { code, stdout, stderr } = await run(command, args, { cwd, timeout: 280_000 });
  if (code !== 0) throw new Error(`${command} ${args.join(' ')}: ${code}\n${stdout}${stderr}`);
}
