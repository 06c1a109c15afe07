import { isPair, isScalar, LineCounter, parseDocument as parseYaml, visit } from 'yaml';
import type { Document, Scalar } from 'yaml';
import { UserError } from './user-error.js';

const TEXT_TAG = 'tag:yaml.org,2002:str';

type Refuse = (offset: number | undefined, cause: string) => never;

/**
 * Parses YAML or JSON, keeping every scalar as the text that was typed: `007123`, `1e3`, `no` and
 * `null` stay what they are. Nothing, `~` and JSON's `"key": null` become `undefined`. Errors give
 * a position and never quote the line, which may hold a password.
 */
export function parseDocument(text: string, source: string): unknown {
  refuseCodeFence(text, source);
  if (/^\s*\/[/*]/.test(text)) {
    throw new UserError(
      `${source} starts with a "//" or "/*" comment. Remove it, or write it with "#".`,
    );
  }
  const lineCounter = new LineCounter();
  const refuse: Refuse = (offset, cause) => {
    const { line, col } = lineCounter.linePos(offset ?? 0);
    const lookalike = text.includes('\u00A0')
      ? 'Replace its no-break spaces with plain ones. '
      : '';
    throw new UserError(
      `${source}, line ${line}, column ${col}: ${cause}. ${lookalike}` +
        'Indent with spaces, and put single quotes around a value that has punctuation in it.',
    );
  };

  try {
    const options = { schema: 'failsafe', merge: true, lineCounter, logLevel: 'error' } as const;
    const document = parseYaml(text, options);
    const [problem] = [...document.errors, ...document.warnings];
    if (problem) {
      refuse(problem.pos[0], `not valid YAML (${problem.code.toLowerCase().replaceAll('_', ' ')})`);
    }
    settleScalars(document, usedAnchors(document, refuse), refuse);
    return document.toJS() as unknown;
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(
      `${source} nests too deep, or misuses aliases or "<<". Write it out plainly.`,
    );
  }
}

/** It comes along when an example is copied from a wiki or a chat. */
export function refuseCodeFence(text: string, source: string): void {
  if (text.trimStart().startsWith('```')) {
    throw new UserError(
      `${source} is a Markdown code block. Remove the lines that start with \`\`\`.`,
    );
  }
}

function usedAnchors(document: Document, refuse: Refuse): Set<string> {
  const anchors = new Set<string>();
  visit(document, {
    Alias(_, alias, ancestors) {
      const target = alias.resolve(document);
      if (!target || ancestors.includes(target))
        refuse(alias.range?.[0], '"*" starts a YAML alias');
      anchors.add(alias.source);
    },
  });
  return anchors;
}

function settleScalars(document: Document, anchors: Set<string>, refuse: Refuse): void {
  visit(document, {
    Scalar(role, node, ancestors) {
      if (role === 'key') return;
      // YAML drops a leading "&word" or "!word" in silence, which would change a password.
      if ((node.anchor && !anchors.has(node.anchor)) || (node.tag && node.tag !== TEXT_TAG)) {
        refuse(node.range?.[0], '"&" and "!" start YAML syntax');
      }
      if (meansNothing(node, ancestors.at(-1))) node.value = undefined;
    },
  });
}

function meansNothing({ type, value }: Scalar, parent: unknown): boolean {
  const isJson = isPair(parent) && isScalar(parent.key) && parent.key.type === 'QUOTE_DOUBLE';
  return type === 'PLAIN' && (value === '' || value === '~' || (isJson && value === 'null'));
}
