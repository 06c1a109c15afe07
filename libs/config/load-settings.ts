import { dirname, resolve } from 'node:path';
import { decodeDocument, type DecodedDocument } from '../text/decode-document.js';
import { readUserFile } from '../text/read-file.js';
import { bindSettings, type BindOptions } from './bind-settings.js';
import { applyEnvironment } from './environment.js';
import type { SettingsClass } from './setting.js';

export interface SettingsFile extends DecodedDocument {
  path: string;
}

/** Reads a YAML file, lays the environment over it, and checks the whole. */
export function loadSettings<T extends object>(
  settingsClass: SettingsClass<T>,
  file: string,
  environmentPrefix: string,
  environment: NodeJS.ProcessEnv = process.env,
): T {
  return settingsFrom(settingsClass, readSettingsFile(file), environmentPrefix, { environment });
}

export function readSettingsFile(path: string): SettingsFile {
  return { path, ...decodeDocument(readUserFile(path), path) };
}

export function settingsFrom<T extends object>(
  settingsClass: SettingsClass<T>,
  { path, document: parsed, guessed }: SettingsFile,
  environmentPrefix: string,
  {
    environment = process.env,
    absentFiles,
  }: { environment?: NodeJS.ProcessEnv } & Pick<BindOptions, 'absentFiles'> = {},
): T {
  const { document, mistakes } = applyEnvironment(
    settingsClass,
    parsed,
    environmentPrefix,
    environment,
  );
  return bindSettings(settingsClass, document, {
    directory: dirname(resolve(path)),
    source: path,
    mistakes,
    guessed,
    absentFiles,
  });
}
