import { Problem } from '#libs/api-server/problem.js';

/** A parsed query string. A repeated parameter is a list. */
export type QueryValues = Partial<Record<string, string | string[]>>;

export function textParameter(query: QueryValues, name: string): string | undefined {
  const value = query[name];
  if (Array.isArray(value)) throw invalid(name, 'is given more than once');
  return value;
}

export function secondsParameter(query: QueryValues, name: string): number | undefined {
  const value = textParameter(query, name);
  if (value === undefined) return undefined;
  if (/^\d{1,9}(\.\d{1,3})?$/.test(value)) return Number(value);
  throw invalid(name, 'must be a number of seconds, such as 60');
}

export function flagParameter(query: QueryValues, name: string): boolean | undefined {
  const value = textParameter(query, name);
  if (value === undefined) return undefined;
  if (value === 'true' || value === 'false') return value === 'true';
  throw invalid(name, 'must be true or false');
}

function invalid(name: string, cause: string): Problem {
  return new Problem(400, 'invalid_parameter', `The parameter "${name}" ${cause}.`);
}
