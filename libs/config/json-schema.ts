import { rulesOf, type Rules } from './setting-rules.js';
import { settingsOf } from './setting.js';
import type { Setting, SettingsClass, Shape, Variants } from './setting.js';

type Schema = Record<string, unknown>;

// To an editor, `007123` is a number and `true` a flag. The loader keeps both as typed.
const TEXT = ['string', 'number', 'boolean'];
const PATH = { type: 'string', minLength: 1 };

/** A draft-07 schema for editors. It lacks the rules that span settings or read files. */
export function jsonSchemaOf(settingsClass: SettingsClass, title: string): Schema {
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title,
    ...classSchema(settingsClass),
  };
}

function classSchema(settingsClass: SettingsClass, selector: Schema = {}): Schema {
  const defaults = new settingsClass() as Record<string, unknown>;
  const properties = { ...selector };
  const required: string[] = [];
  const secrets: Schema[] = [];
  for (const setting of settingsOf(settingsClass)) {
    const { name, shape, optional, doc } = setting;
    const isRequired = !optional && defaults[name] === undefined;
    const schema = shapeSchema(shape, rulesOf(settingsClass, name));
    properties[name] = {
      description: doc,
      ...defaultOf(setting, defaults[name]),
      ...(isRequired || setting.ifBlank ? schema : orNothing(schema)),
    };
    if (shape.kind === 'secret') {
      const file = `${name}File`;
      properties[file] = { description: `A file that holds ${name}. ${doc}`, ...orNothing(PATH) };
      const forms = [{ required: [name] }, { required: [file] }];
      secrets.push(isRequired ? { oneOf: forms } : { not: { allOf: forms } });
    } else if (isRequired) required.push(name);
  }
  return {
    type: 'object',
    properties,
    additionalProperties: false,
    ...(required.length > 0 && { required }),
    ...(secrets.length > 0 && { allOf: secrets }),
  };
}

function variantsSchema({ key, classes, fallback }: Variants): Schema {
  return {
    type: 'object',
    properties: { [key]: { enum: Object.keys(classes), default: fallback } },
    ...(fallback === undefined && { required: [key] }),
    allOf: Object.entries(classes).map(([choice, variant]) => ({
      if: {
        properties: { [key]: { const: choice } },
        ...(choice !== fallback && { required: [key] }),
      },
      then: classSchema(variant, { [key]: { const: choice } }),
    })),
  };
}

function shapeSchema(shape: Shape, rules: Rules): Schema {
  switch (shape.kind) {
    case 'section':
      return typeof shape.of === 'function' ? classSchema(shape.of) : variantsSchema(shape.of);
    case 'list': {
      // A single value counts as a list of one.
      const item = shapeSchema(shape.item, rules);
      return { anyOf: [{ type: 'array', items: item }, item] };
    }
    case 'map':
      return { type: 'object', additionalProperties: shapeSchema(shape.item, rules) };
    case 'number':
      return {
        type: rules.isInteger ? 'integer' : 'number',
        minimum: rules.min,
        maximum: rules.max,
      };
    case 'flag':
      return { type: 'boolean' };
    case 'path':
      return PATH;
    case 'url':
      return { type: 'string', pattern: '^[A-Za-z]+://' };
    default:
      if (shape.choices) return { enum: shape.choices };
      return { type: TEXT, minLength: 1, pattern: portablePattern(rules.pattern) };
  }
}

/** A schema's pattern has no flags, and is read in Unicode mode. */
function portablePattern(pattern?: RegExp): string | undefined {
  try {
    return pattern && /^u?$/.test(pattern.flags)
      ? new RegExp(pattern.source, 'u').source
      : undefined;
  } catch {
    return undefined;
  }
}

function orNothing(schema: Schema): Schema {
  if (Array.isArray(schema.anyOf)) return { anyOf: [schema.anyOf, { type: 'null' }].flat() };
  if (Array.isArray(schema.enum)) return { enum: [schema.enum, null].flat() };
  if (schema.allOf) return { anyOf: [schema, { type: 'null' }] };
  return { ...schema, type: [schema.type, 'null'].flat() };
}

function defaultOf({ shape }: Setting, value: unknown): Schema {
  const isPlain = !['section', 'map', 'secret'].includes(shape.kind);
  return isPlain && value !== undefined ? { default: value } : {};
}
