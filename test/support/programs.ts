import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';

const IMAGE_NODE_MAJOR = /^ARG NODE_VERSION=(\d+)/m.exec(readFileSync('Dockerfile', 'utf8'))![1];

/** The name of the Node that the image runs, such as `node26`. */
export const IMAGE_NODE = `node${IMAGE_NODE_MAJOR}`;

function find(name: string) {
  if (name === `node${parseInt(process.versions.node)}`) return process.execPath;
  const folders = [
    ...(process.env.PATH ?? '').split(delimiter),
    '/usr/sbin',
    resolve('.cache/bin'),
  ];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/** The path of a program that is on PATH, or that `npm run test:all` has installed. */
export function program(name: string) {
  const path = find(name);
  if (!path) throw new Error(`${name} is not on PATH. "npm run test:all" installs it.`);
  return path;
}

/** `describe` for tests that need these programs, and that are left out where one is missing. */
export function describeWith(...names: string[]) {
  return describeUnlessMissing(names.filter((name) => !find(name)));
}

/** The reporter finds what was left out by this title, and names it in the run's last lines. */
export function describeUnlessMissing(missing: string[]) {
  return (title: string, tests: () => void) => {
    if (missing.length === 0) describe(title, tests);
    else describe.skip(`${title} [missing: ${missing.join(', ')}]`, tests);
  };
}
