import { basename } from 'node:path';
import { AbsentFiles } from '#libs/config/absent-files.js';
import { keysOf, SettingsError } from '#libs/config/bind-settings.js';
import { readSettingsFile, settingsFrom, type SettingsFile } from '#libs/config/load-settings.js';
import { settingsOf } from '#libs/config/setting.js';
import { isRecord } from '#libs/text/json.js';
import { nearestName } from '#libs/text/nearest-name.js';
import { UserError } from '#libs/text/user-error.js';
import { printLine } from '../terminal/print.js';
import { PROGRAMS, type Program } from './programs.js';

export interface CheckOptions {
  config: string;
  files: boolean;
  as?: Program['name'];
}

/** Loads a file as its program would at start-up, and opens no connection. */
export function check({ config, files, as }: CheckOptions): void {
  const file = readSettingsFile(config);
  const { name, settings, environmentPrefix } = as ? PROGRAMS[as] : programOf(file);
  const absentFiles = new AbsentFiles();
  try {
    settingsFrom(settings, file, environmentPrefix, files ? {} : { absentFiles });
  } catch (error) {
    if (!(error instanceof SettingsError)) throw error;
    const lacksFiles = error.mistakes.some((each) => each.includes(' does not exist.'));
    const advice = lacksFiles
      ? '\nTo check it where its secrets and certificates are not, add --no-files.'
      : '';
    throw new UserError(
      new SettingsError(`${config}, read as a ${name}'s file,`, error.mistakes).message + advice,
    );
  }
  for (const [setting, path] of absentFiles.paths)
    printLine(`Not checked: ${setting}, since ${path} is not here.`);
  printLine(`${config} is a valid ${name} configuration.`);
}

/** The program that knows most of the file's sections. In a tie, its name decides, or the broker. */
function programOf({ path, document }: SettingsFile): Program {
  const written = isRecord(document) ? Object.keys(document) : [];
  const score = ({ name, settings }: Program): number => {
    const known = settingsOf(settings).flatMap(keysOf);
    const recognised = written.filter((key) => nearestName(key, known) !== undefined);
    return recognised.length + (basename(path).toLowerCase().includes(name) ? 0.5 : 0);
  };
  return Object.values<Program>(PROGRAMS).reduce((best, each) =>
    score(each) > score(best) ? each : best,
  );
}
