/**
 * Decorators that declare a setting once: its type, its documentation and its class-validator
 * rules. A property's initial value is its default. With none, it is required unless `optional`.
 */
import {
  IsIn,
  IsInt,
  Matches,
  Max,
  Min,
  ValidateBy,
  type ValidationArguments,
} from './class-validator.js';

export type SettingsClass<T extends object = object> = new () => T;

/** Several classes, of which the value under `key` picks one. */
export interface Variants {
  key: string;
  classes: Record<string, SettingsClass>;
  fallback?: string;
}

export type Shape =
  | { kind: 'text' | 'url' | 'number' | 'flag' | 'path' | 'secret'; choices?: readonly string[] }
  | { kind: 'section'; of: SettingsClass | Variants }
  | { kind: 'list' | 'map'; item: Shape };

export interface Setting {
  name: string;
  doc: string;
  shape: Shape;
  optional: boolean;
  ifBlank?: string;
}

/** A settings class may have this method, for rules that span several of its settings. */
export interface CrossChecked {
  /** Each mistake as `[setting name within this section, what is wrong and the fix]`. */
  mistakes(): [setting: string, text: string][];
}

interface Options {
  optional?: boolean;
  /** Makes the key with no value a mistake, with this advice. For a limit that would be lifted. */
  ifBlank?: string;
}

interface TextOptions extends Options {
  pattern?: [RegExp, expectation: string];
}

interface Range extends Options {
  min?: number;
  max?: number;
}

const declared = new Map<object, Setting[]>();

export function settingsOf(settingsClass: SettingsClass): Setting[] {
  const parent = Object.getPrototypeOf(settingsClass) as SettingsClass;
  const inherited = parent.name === '' ? [] : settingsOf(parent);
  const own = declared.get(settingsClass) ?? [];
  return [...inherited.filter(({ name }) => !own.some((each) => each.name === name)), ...own];
}

function declare(
  doc: string,
  shape: Shape,
  { optional = false, ifBlank }: Options,
  rules: PropertyDecorator[] = [],
): PropertyDecorator {
  return (target, property) => {
    const siblings = declared.get(target.constructor) ?? [];
    declared.set(target.constructor, [
      ...siblings,
      { name: String(property), doc, shape, optional, ifBlank },
    ]);
    for (const rule of rules) rule(target, property);
  };
}

function patternRules({ pattern }: TextOptions, each: boolean): PropertyDecorator[] {
  return pattern ? [Matches(pattern[0], { each, message: `must be ${pattern[1]}.` })] : [];
}

function choiceRule(choices: readonly string[], each: boolean): PropertyDecorator {
  return IsIn(choices, { each, message: `must be one of: ${choices.join(', ')}.` });
}

function rangeRules({ min = 0, max }: Range): PropertyDecorator[] {
  const rules = [Min(min, { message: `must be at least ${min}.` })];
  return max === undefined ? rules : [...rules, Max(max, { message: `must be at most ${max}.` })];
}

function urlRule(schemes: string[], each: boolean): PropertyDecorator {
  const validate = (value: string): boolean =>
    URL.canParse(value) && schemes.includes(new URL(value).protocol.slice(0, -1));
  const message = `must be a URL that starts with ${schemes.map((s) => `${s}://`).join(' or ')}.`;
  return ValidateBy({ name: 'url', validator: { validate } }, { each, message });
}

export const text = (doc: string, options: TextOptions = {}): PropertyDecorator =>
  declare(doc, { kind: 'text' }, options, patternRules(options, false));

export const oneOf = (
  doc: string,
  choices: readonly string[],
  options: Options = {},
): PropertyDecorator =>
  declare(doc, { kind: 'text', choices }, options, [choiceRule(choices, false)]);

export const url = (doc: string, schemes: string[], options: Options = {}): PropertyDecorator =>
  declare(doc, { kind: 'url' }, options, [urlRule(schemes, false)]);

/** A number that may have a fraction, such as a time in seconds. */
export const number = (doc: string, range: Range = {}): PropertyDecorator =>
  declare(doc, { kind: 'number' }, range, rangeRules(range));

export const integer = (doc: string, range: Range = {}): PropertyDecorator =>
  declare(doc, { kind: 'number' }, range, [
    IsInt({ message: 'must be a whole number.' }),
    ...rangeRules(range),
  ]);

export const flag = (doc: string): PropertyDecorator => declare(doc, { kind: 'flag' }, {});

/** Made absolute from the configuration file's folder. `read` proves the file at start-up. */
export const path = (
  doc: string,
  { read, ...options }: Options & { read?: FileReader } = {},
): PropertyDecorator => declare(doc, { kind: 'path' }, options, read ? [readableBy(read)] : []);

/** It is given the setting's section too, which may hold the file's passphrase. */
type FileReader = (path: string, section: object) => unknown;

function readableBy(read: FileReader): PropertyDecorator {
  const lastError = (checked?: ValidationArguments): string => {
    try {
      read(String(checked?.value), checked?.object ?? {});
      return '';
    } catch (error) {
      return (error as Error).message;
    }
  };
  return ValidateBy({
    name: 'readable',
    validator: {
      validate: (_, checked) => lastError(checked) === '',
      defaultMessage: lastError,
    },
  });
}

/** A `Secret`, given in place as `name` or in a file as `nameFile`. */
export const secret = (doc: string, options: Options = {}): PropertyDecorator =>
  declare(doc, { kind: 'secret' }, options);

export const section = (
  doc: string,
  of: SettingsClass | Variants,
  options: Options = {},
): PropertyDecorator => declare(doc, { kind: 'section', of }, options);

/** A list of text. A single value counts as a list of one. */
export const textList = (
  doc: string,
  { choices, ...options }: TextOptions & { choices?: readonly string[] } = {},
): PropertyDecorator =>
  declare(doc, { kind: 'list', item: { kind: 'text', choices } }, options, [
    ...patternRules(options, true),
    ...(choices ? [choiceRule(choices, true)] : []),
  ]);

export const urlList = (doc: string, schemes: string[], options: Options = {}): PropertyDecorator =>
  declare(doc, { kind: 'list', item: { kind: 'url' } }, options, [urlRule(schemes, true)]);

export const sectionList = (
  doc: string,
  of: SettingsClass | Variants,
  options: Options = {},
): PropertyDecorator => declare(doc, { kind: 'list', item: { kind: 'section', of } }, options);

/** A `Map` from names the user chooses to text. */
export const textMap = (doc: string, options: Options = {}): PropertyDecorator =>
  declare(doc, { kind: 'map', item: { kind: 'text' } }, options);

/** A `Map` from names the user chooses to sections. */
export const sectionMap = (
  doc: string,
  of: SettingsClass | Variants,
  options: Options = {},
): PropertyDecorator => declare(doc, { kind: 'map', item: { kind: 'section', of } }, options);
