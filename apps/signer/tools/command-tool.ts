import type { Secret } from '#libs/config/secret.js';
import { fillPlaceholders, placeholdersIn } from './placeholders.js';
import type { Tool } from './tool.js';

interface Command {
  executable: string;
  arguments: string[];
  pin?: Secret;
}

/** Any program, run with an argument list whose placeholders are filled in. */
export function commandTool(command: Command, values: Record<string, string> = {}): Tool {
  const printsSignature = !placeholdersIn(command.arguments).includes('output');
  return {
    executable: command.executable,
    pin: command.pin,
    knownErrors: [],
    prepare: ({ input, output, log }, pin) => ({
      arguments: fillPlaceholders(command.arguments, { ...values, input, output, log, pin }),
      printsSignature,
    }),
  };
}
