import { existsSync } from 'node:fs';

/** The files that a check leaves out because they are not on this machine, as in a CI pipeline. */
export class AbsentFiles {
  /** Each path, by the full name of the setting that gave it. */
  readonly paths = new Map<string, string>();

  /** True, and noted, if there is no such file. */
  leaveOut(setting: string, path: string): boolean {
    if (existsSync(path)) return false;
    this.paths.set(setting, path);
    return true;
  }

  /** Whether a mistake says no more than that a file, or the passphrase for one, is not here. */
  explain(section: string, name: string, text: string): boolean {
    const lacks = (key: string): boolean => this.paths.has(section ? `${section}.${key}` : key);
    return (
      lacks(`${name}File`) ||
      [...this.paths.values()].some((path) => text.includes(path)) ||
      (lacks('passphraseFile') && /passphrase/i.test(text))
    );
  }
}
