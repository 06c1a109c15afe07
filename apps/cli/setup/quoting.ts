const PLAIN_YAML = /^(?!(null|true|false)$)\p{L}([\p{L}\d_.@/:-]*[\p{L}\d_/])?$/iu;

/** A value for a YAML line: text, a list of texts, or a section of texts. */
export function yamlValue(value: string | string[] | Record<string, string>): string {
  if (typeof value === 'string') return PLAIN_YAML.test(value) ? value : JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(yamlValue).join(', ')}]`;
  const entries = Object.entries(value).map(([name, text]) => `${name}: ${yamlValue(text)}`);
  return `{ ${entries.join(', ')} }`;
}

/** One argument for a POSIX shell. */
export function shellWord(word: string): string {
  return /^[\w./:@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** The lines that are there, each with its line end. */
export function lines(...parts: (string | false | undefined)[]): string {
  return parts.flatMap((part) => (typeof part === 'string' ? `${part}\n` : [])).join('');
}
