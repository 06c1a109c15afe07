import { keysOf } from '#libs/config/bind-settings.js';
import { rulesOf } from '#libs/config/setting-rules.js';
import { settingsOf } from '#libs/config/setting.js';
import type { Setting, SettingsClass, Shape, Variants } from '#libs/config/setting.js';

interface Place {
  /** As a user would write it, such as `consumers[].identity`. */
  path: string;
  variable: string;
  /** The variant that it belongs to, such as `type: vault`. */
  condition?: string;
}

const KIND_WORDS = {
  text: 'text',
  url: 'URL',
  number: 'number',
  flag: '`true`, `false`',
  path: 'path',
  secret: 'secret',
  section: 'section',
};

/** A settings class as Markdown blocks: its own table, then one for each section in it. */
export function settingsReference(settingsClass: SettingsClass, prefix: string): string[] {
  return classBlocks(settingsClass, { path: '', variable: prefix });
}

function classBlocks(settingsClass: SettingsClass, place: Place): string[] {
  const settings = settingsOf(settingsClass);
  const defaults = new settingsClass() as Record<string, unknown>;
  const rows = settings.map((setting) => [
    keysOf(setting).map(code).join(', '),
    valuesOf(settingsClass, setting),
    defaultOf(setting, defaults[setting.name]),
    setting.doc,
  ]);
  const sample = settings.find(({ shape }) => !sectionIn(shape));
  return [
    ...(sample ? [`Variables such as \`${inside(place, sample.name).variable}\`.`] : []),
    table([['Setting', 'Values', 'Default', 'Meaning'], ['-', '-', '-', '-'], ...rows]),
    ...settings.flatMap(({ name, shape }) => {
      const of = sectionIn(shape);
      return of ? sectionBlocks(of, itemOf(inside(place, name), shape)) : [];
    }),
  ];
}

function sectionBlocks(of: SettingsClass | Variants, place: Place): string[] {
  const heading = ({ path, condition }: Place): string =>
    `### \`${path}\`${condition ? ` with \`${condition}\`` : ''}`;
  if (typeof of === 'function') return [heading(place), ...classBlocks(of, place)];
  const choices = Object.keys(of.classes).map(code).join(', ');
  const fallback = of.fallback ? `The default is \`${of.fallback}\`.` : 'It is required.';
  return [
    heading(place),
    `\`${of.key}\` picks the settings below: ${choices}. ${fallback}`,
    ...Object.entries(of.classes).flatMap(([choice, variant]) =>
      sectionBlocks(variant, { ...place, condition: `${of.key}: ${choice}` }),
    ),
  ];
}

function sectionIn(shape: Shape): SettingsClass | Variants | undefined {
  if (shape.kind === 'section') return shape.of;
  return 'item' in shape ? sectionIn(shape.item) : undefined;
}

function inside({ path, variable, condition }: Place, name: string): Place {
  const part = name.replace(/[A-Z]/g, '_$&').toUpperCase();
  return { path: path ? `${path}.${name}` : name, variable: `${variable}__${part}`, condition };
}

function itemOf(place: Place, { kind }: Shape): Place {
  const { path, variable } = place;
  if (kind === 'list') return { ...place, path: `${path}[]`, variable: `${variable}__0` };
  if (kind === 'map') return { ...place, path: `${path}.NAME`, variable: `${variable}__NAME` };
  return place;
}

function valuesOf(settingsClass: SettingsClass, { name, shape }: Setting): string {
  const { isInteger, min = 0, max, expectation } = rulesOf(settingsClass, name);
  if (shape.kind === 'number') {
    const range = max === undefined ? `from ${min}` : `${min} to ${max}`;
    return `${isInteger ? 'integer' : 'number'}, ${range}`;
  }
  const item = 'item' in shape ? shape.item : shape;
  const words =
    ('choices' in item ? item.choices?.map(code).join(', ') : undefined) ??
    expectation?.replace(
      /a URL that starts with (.*)/,
      (_, schemes: string) => `URL: ${schemes.replaceAll('://', '')}`,
    ) ??
    ('item' in item ? item.kind : KIND_WORDS[item.kind]);
  if (shape.kind === 'map') return `${words}, by name`;
  return shape.kind === 'list' && !words.startsWith('a list') ? `list: ${words}` : words;
}

function defaultOf({ optional, shape }: Setting, value: unknown): string {
  if (value === undefined) return optional ? 'none' : '**required**';
  if (shape.kind === 'section') return 'see below';
  if (value instanceof Map && value.size === 0) return 'none';
  if (Array.isArray(value))
    return value.length > 0 ? code(JSON.stringify(value).replaceAll(',', ', ')) : 'none';
  return code(typeof value === 'string' ? value : JSON.stringify(value));
}

function table(rows: string[][]): string {
  return rows.map((cells) => `| ${cells.map(asCell).join(' | ')} |`).join('\n');
}

/** Outside code spans, a doc string's punctuation is not Markdown. */
function asCell(text: string): string {
  if (text === '**required**') return text;
  return text
    .split('`')
    .map((part, index) => (index % 2 === 0 ? part.replace(/[*_<]/g, '\\$&') : part))
    .join('`')
    .replaceAll('|', '\\|');
}

function code(text: string): string {
  return `\`${text}\``;
}
