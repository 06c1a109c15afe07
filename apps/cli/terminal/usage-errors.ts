import { nearestName } from '#libs/text/nearest-name.js';

const SUGGESTION = /^([^]*unknown \w+ '(.*)')\n\(Did you mean (?:one of )?(.*)\?\)\n$/;

/** Commander would offer `--cert` for `--port`. This keeps its suggestion only if it is close. */
export function withCloseSuggestion(message: string): string {
  const [, error, typed = '', offered = ''] = SUGGESTION.exec(message) ?? [];
  if (error === undefined) return message;
  const nearest = nearestName(typed, offered.split(', '));
  return nearest ? `${error}\n(Did you mean ${nearest}?)\n` : `${error}\n`;
}
