import { getMetadataStorage } from './class-validator.js';
import type { SettingsClass } from './setting.js';

export interface Rules {
  isInteger: boolean;
  min?: number;
  max?: number;
  pattern?: RegExp;
  /** What a text or a URL must be, in words. */
  expectation?: string;
}

/** Read back from the very rules that check a setting, so that no description of it can drift. */
export function rulesOf(settingsClass: SettingsClass, name: string): Rules {
  const rules = getMetadataStorage()
    .getTargetValidationMetadatas(settingsClass, '', true, false)
    .filter(({ propertyName }) => propertyName === name);
  const rule = (kind: string): (typeof rules)[number] | undefined =>
    rules.find((each) => each.name === kind);
  return {
    isInteger: rule('isInt') !== undefined,
    min: rule('min')?.constraints[0] as number | undefined,
    max: rule('max')?.constraints[0] as number | undefined,
    pattern: rule('matches')?.constraints[0] as RegExp | undefined,
    expectation: /^must be (.*)\.$/.exec(String((rule('matches') ?? rule('url'))?.message))?.[1],
  };
}
