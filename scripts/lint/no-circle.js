/** Our own rule, because eslint-plugin-import's `no-cycle` passes a circle of type imports. */
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

const known = new Map();

function importsOf(file, text = existsSync(file) ? readFileSync(file, 'utf8') : '') {
  return ts.preProcessFile(text).importedFiles.flatMap(({ fileName, pos }) => {
    const name = fileName.replace(/\.js$/, '.ts');
    if (name.startsWith('#')) return [{ target: resolve(name.slice(1)), pos }];
    return name.startsWith('.') ? [{ target: resolve(dirname(file), name), pos }] : [];
  });
}

/** The files on a way from one file to another, if there is one. */
function pathBetween(from, to, seen) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  if (!known.has(from)) known.set(from, importsOf(from));
  for (const { target } of known.get(from)) {
    const rest = pathBetween(target, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

export const noCircle = {
  create: ({ filename, sourceCode, report }) => ({
    Program() {
      for (const { target, pos } of importsOf(filename, sourceCode.text)) {
        const names = pathBetween(target, filename, new Set())?.map((file) => relative('.', file));
        if (!names) continue;
        const message = `This import closes a circle: ${names.join(' → ')}.`;
        report({ loc: sourceCode.getLocFromIndex(pos), message });
      }
    },
  }),
};
