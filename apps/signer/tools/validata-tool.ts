import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { ValidataKeySettings } from '../keys/key-settings.js';
import { commandTool } from './command-tool.js';
import type { KnownError, Tool, ToolHost } from './tool.js';

// No list of Validata's errors is public. These match by subject, and its own words are quoted too.
const KNOWN_ERRORS: KnownError[] = [
  {
    pattern: /(неверн|неправильн|ошибочн)\S* (пин|pin|парол)/i,
    advice: "Validata refused the key carrier's PIN.",
    isPinRefusal: true,
  },
  {
    pattern: /pki1\.conf/i,
    advice: "Validata cannot use pki1.conf. Put it in the configuration's folder, or set profiles.",
  },
  {
    pattern: /профил.*не найден|не найден.*профил/i,
    advice: "Validata has no such profile for the signer's user. Check profile and profiles.",
  },
  {
    pattern: /носител.*не (найден|установлен)|не найден.*носител/i,
    advice: 'Validata cannot reach the key. Connect its carrier.',
  },
  {
    pattern: /срок.*ист[её]к|ист[её]к.*срок/i,
    advice: 'The certificate, its key or a revocation list has expired. Renew it.',
  },
];

export function validataTool(settings: ValidataKeySettings, { directory }: ToolHost): Tool {
  const { executable, pin, profile, profiles } = settings;
  // Without -registry, the program reads its profiles from pki1.conf in its working folder.
  const usesRegistry =
    profiles === 'auto' ? !existsSync(join(directory, 'pki1.conf')) : profiles === 'registry';
  const usual = [
    ...['-sign', '-detached', '-data', '{input}', '-out', '{output}', '-profile', '{profile}'],
    ...(usesRegistry ? ['-registry'] : []),
    '-sendcert',
    ...(settings.updateCrls ? ['-crlupdate'] : []),
    ...(settings.silent ? ['-silent', '{log}'] : []),
  ];
  return {
    ...commandTool({ executable, pin, arguments: settings.arguments ?? usual }, { profile }),
    knownErrors: KNOWN_ERRORS,
    ignoresExitCode: true,
    timeoutAdvice: settings.silent ? undefined : 'It may be showing a message: see silent.',
  };
}
