import { resolve } from 'node:path';
import { notUnicode } from '../text/decode-text.js';
import { isRecord } from '../text/json.js';
import { hintFor } from '../text/nearest-name.js';
import { messageOf, UserError } from '../text/user-error.js';
import type { AbsentFiles } from './absent-files.js';
import { Validator } from './class-validator.js';
import { Secret } from './secret.js';
import { settingsOf } from './setting.js';
import type { CrossChecked, Setting, SettingsClass, Shape, Variants } from './setting.js';

const NAME = /^[\p{L}\d_. -]{1,64}$/u;
const SLIP = 'Put a space after each colon, and quotes around a value with a comma.';

export class SettingsError extends UserError {
  constructor(
    source: string,
    readonly mistakes: string[],
  ) {
    const count = mistakes.length === 1 ? 'a mistake' : `${mistakes.length} mistakes`;
    super([`${source} has ${count}:`, ...mistakes.map((each) => `  - ${each}`)].join('\n'));
  }
}

export interface BindOptions {
  /** Where relative paths start. */
  directory?: string;
  /** The document's name in messages. */
  source?: string;
  /** Those already found. */
  mistakes?: string[];
  /** Values whose letters rest on a guess at the file's code page. No secret may be one. */
  guessed?: ReadonlySet<string>;
  /** If given, a file that does not exist is no mistake. The settings are then not fit to run. */
  absentFiles?: AbsentFiles;
}

/** Turns a parsed document into a settings object, or throws with every mistake in it. */
export function bindSettings<T extends object>(
  of: SettingsClass<T> | Variants,
  document: unknown,
  options: BindOptions = {},
): T {
  const { source = 'The configuration', mistakes = [] } = options;
  const binder = new Binder(options, [...mistakes]);
  const settings = binder.section(of, document ?? {}, '');
  if (binder.mistakes.length > 0) throw new SettingsError(source, binder.mistakes);
  return settings as T;
}

/** The keys a section accepts: a secret has two. */
export function keysOf({ name, shape }: Setting): string[] {
  return shape.kind === 'secret' ? [name, `${name}File`] : [name];
}

function child(parent: string, name: string): string {
  return parent === '' || name === '' ? parent + name : `${parent}.${name}`;
}

/** Tools write `null` for a setting that is left out. Only as text could it mean itself. */
function given(raw: unknown, { kind }: Shape): unknown {
  const isText = kind === 'text' || kind === 'secret';
  return raw === null || (raw === 'null' && !isText) ? undefined : raw;
}

/** In `{ pin:1234 }` and `{ pin: 12,34 }`, YAML takes a secret for a key with no value. */
function isSafeToQuote(key: string, value: unknown): boolean {
  return value !== undefined && value !== null && NAME.test(key);
}

// Messages name the setting and never its value, which may be a secret in the wrong place.
class Binder {
  constructor(
    private readonly options: BindOptions,
    readonly mistakes: string[],
  ) {}

  section(of: SettingsClass | Variants, raw: unknown, at: string): object | undefined {
    if (!isRecord(raw)) {
      this.note(at, 'must be a section of "key: value" lines.');
      return undefined;
    }
    const settingsClass = typeof of === 'function' ? of : this.variant(of, raw, at);
    if (!settingsClass) return undefined;

    const settings = settingsOf(settingsClass);
    const known = [...(typeof of === 'function' ? [] : [of.key]), ...settings.flatMap(keysOf)];
    for (const key of Object.keys(raw).filter((each) => !known.includes(each))) {
      const hint = hintFor(key, known);
      if (isSafeToQuote(key, raw[key])) this.note(child(at, key), `is not a setting. ${hint}`);
      else this.note(at, `has a key that is not a setting. ${hint} ${SLIP}`);
    }

    const before = this.mistakes.length;
    const instance = new settingsClass() as Record<string, unknown> & Partial<CrossChecked>;
    for (const setting of settings) this.assign(instance, setting, raw, at);
    for (const [name, text] of this.brokenRules(instance, settings, at))
      this.note(child(at, name), text);
    // The rules that span settings count on each of those being right.
    if (this.mistakes.length === before) this.crossCheck(instance, at);
    return instance;
  }

  private brokenRules(instance: object, settings: Setting[], at: string): [string, string][] {
    const { absentFiles } = this.options;
    const options = { skipUndefinedProperties: true, forbidUnknownValues: false };
    const errors = new Validator().validateSync(instance, options);
    return errors.flatMap(({ property, value, constraints = {} }) => {
      const isPath = settings.some(({ name, shape }) => name === property && shape.kind === 'path');
      if (isPath && absentFiles?.leaveOut(child(at, property), String(value))) return [];
      return Object.values(constraints)
        .filter((text) => !absentFiles?.explain(at, property, text))
        .map((text): [string, string] => [property, text]);
    });
  }

  private crossCheck(instance: Partial<CrossChecked>, at: string): void {
    let found: [string, string][];
    try {
      found = instance.mistakes?.() ?? [];
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      found = [['', error.message]];
    }
    for (const [name, text] of found) {
      if (!this.options.absentFiles?.explain(at, name, text)) this.note(child(at, name), text);
    }
  }

  private variant(
    { key, classes, fallback }: Variants,
    raw: Record<string, unknown>,
    at: string,
  ): SettingsClass | undefined {
    const chosen = raw[key] ?? fallback;
    if (typeof chosen === 'string' && Object.hasOwn(classes, chosen)) return classes[chosen];
    this.note(child(at, key), `must be one of: ${Object.keys(classes).join(', ')}.`);
    return undefined;
  }

  private assign(
    instance: Record<string, unknown>,
    setting: Setting,
    raw: Record<string, unknown>,
    parent: string,
  ): void {
    const { name, shape, optional, doc, ifBlank } = setting;
    const at = child(parent, name);
    const file = shape.kind === 'secret' ? given(raw[`${name}File`], { kind: 'path' }) : undefined;
    const inPlace = given(raw[name], shape);
    if (file !== undefined && inPlace !== undefined) {
      this.note(at, `is also given as ${name}File. Keep one of the two.`);
    } else if (file !== undefined) {
      instance[name] = this.secretFile(file, `${at}File`);
    } else if (inPlace !== undefined) {
      instance[name] = this.value(shape, inPlace, at, instance[name]);
    } else if (ifBlank && Object.hasOwn(raw, name)) {
      this.note(at, `has no value. ${ifBlank}`);
    } else if (instance[name] === undefined && !optional) {
      this.note(
        keysOf(setting)
          .map((key) => child(parent, key))
          .join(' or '),
        `is required. ${doc}`,
      );
    }
  }

  private secretFile(raw: unknown, at: string): Secret | undefined {
    const path = this.scalar('path', raw, at);
    if (typeof path === 'string' && this.options.absentFiles?.leaveOut(at, path))
      return Secret.of('');
    try {
      return typeof path === 'string' ? Secret.fromFile(path) : undefined;
    } catch (error) {
      this.note(at, messageOf(error));
      return undefined;
    }
  }

  private value(shape: Shape, raw: unknown, at: string, fallback?: unknown): unknown {
    switch (shape.kind) {
      case 'section':
        return this.section(shape.of, raw, at);
      case 'list':
        return (Array.isArray(raw) ? raw : [raw])
          .map((item, index) => this.value(shape.item, item, `${at}[${index}]`))
          .filter((item) => item !== undefined);
      case 'map':
        if (isRecord(raw)) return this.map(shape.item, raw, at);
        this.note(at, 'must be a section of "name: value" lines.');
        return fallback;
      default:
        return this.scalar(shape.kind, raw, at);
    }
  }

  private map(shape: Shape, raw: Record<string, unknown>, at: string): Map<string, unknown> {
    const items = new Map<string, unknown>();
    for (const [key, item] of Object.entries(raw)) {
      if (item === undefined || item === null) this.note(at, `has a name with no value. ${SLIP}`);
      else items.set(key, this.value(shape, item, child(at, key)));
    }
    return items;
  }

  private scalar(kind: Shape['kind'], raw: unknown, at: string): unknown {
    const isScalar = ['string', 'number', 'boolean'].includes(typeof raw);
    // A YAML block, or a variable filled from a file, ends in a line break that nobody meant.
    const text = isScalar ? String(raw).replace(/\r?\n$/, '') : undefined;
    if (text === undefined) {
      this.note(at, 'must be a single value. Quote it if it starts with "[" or "{".');
    } else if (text === '') {
      this.note(at, 'is empty. Give it a value, or leave it out.');
    } else if (kind === 'number') {
      if (/^-?\d{1,15}(\.\d+)?$/.test(text)) return Number(text);
      this.note(at, 'must be a plain number, such as 30 or 0.5.');
    } else if (kind === 'flag') {
      if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
      this.note(at, 'must be true or false.');
    } else if (kind === 'path') {
      // Errors about a file quote its path, so a pasted private key must not get that far.
      if (!/\p{Cc}|-----BEGIN/u.test(text)) return resolve(this.options.directory ?? '.', text);
      this.note(
        at,
        "must be a file's path, not its contents. Put a Windows path in single quotes.",
      );
    } else if (kind === 'secret' && this.options.guessed?.has(String(raw))) {
      this.note(
        at,
        `is a secret with letters outside ASCII, and ${notUnicode('the file').message}`,
      );
    } else {
      return kind === 'secret' ? Secret.of(text) : text;
    }
    return undefined;
  }

  private note(at: string, text: string): void {
    this.mistakes.push(`${at || 'the document'}: ${text}`);
  }
}
