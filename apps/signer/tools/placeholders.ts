// Letters only, so that a GUID in braces stays as it is.
const PLACEHOLDER = /\{([A-Za-z]+)\}/g;

/** One pass, so that a value that looks like a placeholder stays a value. */
export function fillPlaceholders(
  templates: string[],
  values: Record<string, string | undefined>,
): string[] {
  return templates.map((template) =>
    template.replace(PLACEHOLDER, (whole, name: string) => values[name] ?? whole),
  );
}

export function placeholdersIn(templates: string[]): string[] {
  return templates.flatMap((each) => [...each.matchAll(PLACEHOLDER)].map(([, name = '']) => name));
}

/** `settings` holds each setting that a placeholder may stand for, given or not. */
export function placeholderMistakes(
  templates: string[],
  settings: { pin: unknown } & Record<string, unknown>,
): [string, string][] {
  const used = placeholdersIn(templates);
  const known = ['input', 'output', 'log', ...Object.keys(settings)];
  const mistakes: [string, string][] = [];
  if (used.some((name) => !known.includes(name))) {
    const choices = known.map((name) => `{${name}}`).join(', ');
    mistakes.push(['arguments', `has an unknown placeholder. Use ${choices}.`]);
  }
  if (!used.includes('input')) {
    mistakes.push(['arguments', 'needs {input}, the file to sign: standard input is closed.']);
  }
  if (used.includes('pin') && !settings.pin) {
    mistakes.push(['pin', 'is required, since arguments has {pin}.']);
  }
  if (!used.includes('pin') && settings.pin) {
    mistakes.push(['arguments', 'needs {pin}, or the PIN would never reach the program.']);
  }
  return mistakes;
}
