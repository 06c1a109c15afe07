import { decodeSecret } from '#libs/text/decode-text.js';
import { UserError } from '#libs/text/user-error.js';
import { promptSecret, readInput, STANDARD_INPUT, withPrompt } from '../terminal/standard-input.js';
import { parseAccountFile, type Fields } from './account-document.js';
import { invisibleCharacterWarnings } from './invisible-characters.js';

export interface FieldOptions {
  file?: string;
  login?: string;
  clientId?: string;
  signingKey?: string;
  scopes?: string;
  passwordFile?: string;
  clientSecretFile?: string;
}

const SECRETS = [
  { field: 'password', option: 'passwordFile', name: 'Password' },
  { field: 'client_secret', option: 'clientSecretFile', name: 'Client secret' },
] as const;
const REQUIRED_FLAGS = {
  login: '--login',
  password: '--password-file',
  client_id: '--client-id',
  client_secret: '--client-secret-file',
  signing_key: '--signing-key',
};
// Taken for a password, such a line would spend a login.
const ACCOUNT_DOCUMENT = /^(\{.*"(password|client_secret)" *:|(password|client_secret): )/;

/** For `put`. A pipe is the account's file, and a terminal is asked for what is left out. */
export async function wholeAccountFields(id: string, options: FieldOptions): Promise<Fields> {
  const isPiped = namesNothing(options) && !process.stdin.isTTY;
  const sources = isPiped ? { file: STANDARD_INPUT } : options;
  const fields = namesNothing(sources) ? await askedFields(id) : await givenFields(id, sources);
  // Nobody should type four lines blind, only to hear that a flag is missing.
  if (process.stdin.isTTY && fields.login && fields.client_id && fields.signing_key) {
    for (const { field, name } of SECRETS) fields[field] ??= await promptSecret(name);
  }
  // With a file, the likelier cause is a misspelt field, which the later check names.
  if (sources.file === undefined) requireFlags(fields);
  return fields;
}

function askedFields(id: string): Promise<Fields> {
  return withPrompt(async (ask) => ({
    login: (await ask('Passport login: ')).trim() || undefined,
    client_id: (await ask('Client id: ')).trim() || undefined,
    signing_key: (await ask(`Signing key [${id}]: `)).trim() || id,
  }));
}

function requireFlags(fields: Fields): void {
  const prompted: string[] = process.stdin.isTTY ? SECRETS.map(({ field }) => field) : [];
  const missing = Object.entries(REQUIRED_FLAGS)
    .filter(([field]) => fields[field] === undefined && !prompted.includes(field))
    .map(([, flag]) => flag);
  if (missing.length > 0) {
    throw new UserError(`Give ${missing.join(', ')}, or the whole account with --file.`);
  }
}

/** For `rotate`. With no field named, it is the password that changes. */
export function changedFields(id: string, options: FieldOptions): Promise<Fields> {
  return givenFields(id, namesNothing(options) ? { passwordFile: STANDARD_INPUT } : options);
}

function namesNothing(options: FieldOptions): boolean {
  return inputsOf(options).length === 0 && Object.keys(flagFields(options)).length === 0;
}

function inputsOf({ file, passwordFile, clientSecretFile }: FieldOptions): string[] {
  return [file, passwordFile, clientSecretFile].filter((each) => each !== undefined);
}

function flagFields({ login, clientId, signingKey, scopes }: FieldOptions): Fields {
  const fields = { login, client_id: clientId, signing_key: signingKey, scopes };
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

/** The account's file, with the flags laid over it. */
async function givenFields(id: string, options: FieldOptions): Promise<Fields> {
  const pipes = inputsOf(options).filter((file) => file === STANDARD_INPUT);
  if (pipes.length > 1 && !process.stdin.isTTY) {
    throw new UserError('Only one input can be "-", standard input. Give files for the others.');
  }
  const fields: Fields = {};
  if (options.file !== undefined) {
    const { bytes, source } = await readInput(options.file);
    Object.assign(fields, parseAccountFile(bytes, source, id));
  }
  for (const { field, option, name } of SECRETS) {
    const file = options[option];
    if (file !== undefined) fields[field] = await readSecret(file, name);
  }
  Object.assign(fields, flagFields(options));
  // A misspelt field is not named, since a slip of the hand can turn a password into one.
  const known = Object.entries(fields).filter(([field]) => field in REQUIRED_FLAGS);
  for (const text of invisibleCharacterWarnings(Object.fromEntries(known))) console.error(text);
  return fields;
}

async function readSecret(file: string, name: string): Promise<string> {
  if (file === STANDARD_INPUT && process.stdin.isTTY) return promptSecret(name);
  const { bytes, source } = await readInput(file);
  const secret = decodeSecret(bytes, source);
  if (ACCOUNT_DOCUMENT.test(secret)) {
    throw new UserError(`${source} holds YAML or JSON. Give the secret alone, or use --file.`);
  }
  // Windows' "echo secret > file" adds one.
  if (secret !== secret.trim()) {
    console.error(`${source} starts or ends with a space, which is kept as part of the secret.`);
  }
  return secret;
}
