import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { renameSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, resolve } from 'node:path';
import { run } from '../support/child.js';
import type { Scratch } from '../support/scratch.js';

type Instruction = [keyword: string, text: string];

// Its typings describe an ES module, which it is not.
const dockerignore = createRequire(resolve('package.json'))('@balena/dockerignore');
export const buildContext = dockerignore({ ignorecase: false }).add(
  readFileSync('.dockerignore', 'utf8'),
);

/** A stage's instructions, after those of the stages that it is built on. Default: the last. */
export function instructionsOf(target?: string): Instruction[] {
  const stages = new Map<string, Instruction[]>();
  let stage: Instruction[] = [];
  const dockerfile = readFileSync('Dockerfile', 'utf8').replace(/\\\n\s*/g, '');
  for (const [, keyword, text] of dockerfile.matchAll(/^([A-Z]+) (.*)$/gm)) {
    if (keyword === 'FROM') {
      const [base, name] = text!.split(' AS ');
      stages.set(name!, (stage = [...(stages.get(base!) ?? [])]));
    } else stage.push([keyword!, text!]);
  }
  return target === undefined ? stage : stages.get(target)!;
}

export function lastOf(keyword: string, target?: string) {
  return instructionsOf(target).findLast(([each]) => each === keyword)![1];
}

/** An image's arguments to Node, with its files under `root`. */
export function nodeArguments(entrypoint: string[], root: string) {
  return entrypoint.slice(entrypoint.indexOf('node') + 1).map((path) => join(root, path));
}

/**
 * Follows a stage's COPY lines into a temporary root. Of its RUN lines, the compiler is run, and
 * `npm ci` is answered from this checkout's node_modules. The others concern the base image.
 */
export async function layOutStage(scratch: Scratch, target?: string): Promise<string> {
  const root = scratch.directory();
  const earlier: Record<string, string> = {};
  let folder = root;
  for (const [keyword, text] of instructionsOf(target)) {
    if (keyword === 'WORKDIR') mkdirSync((folder = join(root, text)), { recursive: true });
    if (keyword === 'RUN' && text.startsWith('npm ci')) install(folder, text);
    if (keyword === 'RUN' && text.startsWith('npx tsc')) await compile(folder, text);
    if (keyword !== 'COPY') continue;

    const [, stage, paths] = /^(?:--from=(\S+) )?(.*)$/.exec(text)!;
    const sources = paths!.split(' ');
    const destination = sources.pop()!;
    for (const source of sources) {
      const to = join(folder, destination, destination.endsWith('/') ? basename(source) : '');
      if (stage) {
        earlier[stage] ??= await layOutStage(scratch, stage);
        mkdirSync(dirname(to), { recursive: true });
        renameSync(join(earlier[stage], source), to);
      } else {
        // As Buildah does, which leaves out a whole folder if the folder itself is ignored.
        const filter = (path: string) => !buildContext.ignores(path);
        if (!filter(source)) throw new Error(`.dockerignore hides ${source}.`);
        cpSync(source, to, { recursive: true, filter });
      }
    }
  }
  return root;
}

function install(folder: string, command: string) {
  if (!command.includes('--omit=dev')) {
    symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
    return;
  }
  const { packages } = JSON.parse(readFileSync(join(folder, 'package-lock.json'), 'utf8'));
  for (const [path, { dev, optional }] of Object.entries<any>(packages)) {
    if (path === '' || dev || (optional && !existsSync(path))) continue;
    // A package's own node_modules have their own entries in the lock.
    for (const name of readdirSync(path).filter((each) => each !== 'node_modules')) {
      cpSync(join(path, name), join(folder, path, name), { recursive: true });
    }
  }
}

async function compile(folder: string, command: string) {
  // The project's own build has checked the types.
  const args = [...command.split(' ').slice(2), '--noCheck'];
  const { code, stdout } = await run(resolve('node_modules/.bin/tsc'), args, { cwd: folder });
  if (code !== 0) throw new Error(stdout);
}
