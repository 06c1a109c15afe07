import { isRecord } from '../text/json.js';
import { hintFor } from '../text/nearest-name.js';
import { parseDocument } from '../text/parse-document.js';
import { messageOf, UserError } from '../text/user-error.js';
import { keysOf } from './bind-settings.js';
import { settingsOf, type SettingsClass, type Shape, type Variants } from './setting.js';

// Two underscores, because Kubernetes adds variables such as MOEX_BROKER_PORT to every pod.
const SEPARATOR = '__';

/**
 * Lays variables such as `MOEX_BROKER__MOEX__TOKEN_URL` over a parsed document. A list item is
 * named by its index, and a whole section or list can be given as JSON. An empty variable unsets.
 */
export function applyEnvironment(
  settingsClass: SettingsClass,
  original: unknown,
  prefix: string,
  environment: NodeJS.ProcessEnv,
): { document: unknown; mistakes: string[] } {
  let document = original;
  const mistakes: string[] = [];
  const variables = Object.keys(environment).filter((each) => each.startsWith(prefix + SEPARATOR));
  // Sorted, so that a whole section is laid before the settings inside it, and item 9 before 10.
  for (const variable of variables.sort((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1))) {
    const segments = variable.split(SEPARATOR).slice(1);
    try {
      const root: Shape = { kind: 'section', of: settingsClass };
      document = override(root, document, segments, environment[variable] ?? '');
    } catch (error) {
      mistakes.push(`${variable}: ${messageOf(error)}`);
    }
  }
  return { document, mistakes };
}

function sortKey(variable: string): string {
  return variable.replace(/\d+/g, (digits) => digits.padStart(9, '0'));
}

function override(shape: Shape, current: unknown, segments: string[], value: string): unknown {
  const [segment, ...rest] = segments;
  if (segment === undefined) return parseValue(shape, value);
  const record = isRecord(current) ? current : {};

  switch (shape.kind) {
    case 'list': {
      const items: unknown[] = current === undefined ? [] : [current].flat();
      const index = /^\d+$/.test(segment) ? Number(segment) : Infinity;
      if (index > items.length) throw new UserError(`needs a list index up to ${items.length}.`);
      items[index] = override(shape.item, items[index], rest, value);
      return items;
    }
    case 'map': {
      const key =
        Object.keys(record).find((each) => sameName(each, segment)) ?? segment.toLowerCase();
      return withEntry(current, key, override(shape.item, record[key], rest, value));
    }
    case 'section': {
      const fields = fieldsOf(shape.of);
      const field = fields.find(({ key }) => sameName(key, segment));
      if (!field) {
        const known = fields.map(({ key }) => key);
        throw new UserError(`is not a setting. ${hintFor(segment, known)}`);
      }
      const replacement = override(field.shape, record[field.key], rest, value);
      return withEntry(current, field.key, replacement, field.forms);
    }
    default:
      throw new UserError('goes inside a setting that is a single value. Drop the last part.');
  }
}

/** A value displaces every form of its secret. No value removes its own key, and makes no section. */
function withEntry(current: unknown, key: string, value: unknown, forms: string[] = []): unknown {
  const entries = Object.entries(isRecord(current) ? current : {}).filter(([each]) => each !== key);
  if (value === undefined) return isRecord(current) ? Object.fromEntries(entries) : current;
  return Object.fromEntries([...entries.filter(([each]) => !forms.includes(each)), [key, value]]);
}

function parseValue({ kind }: Shape, value: string): unknown {
  if (value === '') return undefined;
  const structured = ['section', 'list', 'map'].includes(kind) && /^\s*[[{]/.test(value);
  return structured ? parseDocument(value, 'its value') : value;
}

function fieldsOf(of: SettingsClass | Variants): { key: string; shape: Shape; forms: string[] }[] {
  if (typeof of !== 'function') {
    const selector = { key: of.key, shape: { kind: 'text' } as const, forms: [] };
    return [selector, ...Object.values(of.classes).flatMap(fieldsOf)];
  }
  return settingsOf(of).flatMap((setting) =>
    keysOf(setting).map((key) => ({ key, shape: setting.shape, forms: keysOf(setting) })),
  );
}

function sameName(key: string, segment: string): boolean {
  const plain = (name: string): string => name.replace(/[-_.]/g, '').toLowerCase();
  return plain(key) === plain(segment);
}
