import { UserError } from '#libs/text/user-error.js';

const DAY_MS = 24 * 3600 * 1000;
const UNITS_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: DAY_MS };
const MOMENT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i;

export interface FilterOptions {
  tokenId?: string;
  account?: string;
  consumer?: string;
  requestId?: string;
  event?: string;
  since?: string;
  until?: string;
}

/** A test that a line passes if it meets every option given. */
export function lineFilter(options: FilterOptions): (fields: Record<string, unknown>) => boolean {
  const { account, consumer, requestId, event, since, until } = options;
  const tokenId = options.tokenId === undefined ? undefined : parseTokenId(options.tokenId);
  const sinceMs = since === undefined ? -Infinity : parseTime('--since', since);
  const untilMs = until === undefined ? Infinity : parseTime('--until', until);
  if (sinceMs >= untilMs) throw new UserError('--since is not before --until. Swap or widen them.');
  const isInPeriod = (timeMs: number): boolean => sinceMs <= timeMs && timeMs < untilMs;
  return (fields) =>
    (account === undefined || fields.account === account) &&
    (consumer === undefined || (fields.consumer ?? fields.client) === consumer) &&
    (requestId === undefined || fields.request_id === requestId) &&
    (event === undefined || fields.event === event) &&
    (tokenId === undefined || String(fields.token_id).startsWith(tokenId)) &&
    ((since ?? until) === undefined || isInPeriod(Date.parse(String(fields.time))));
}

function parseTokenId(text: string): string {
  if (/^[0-9a-f]{6,64}$/i.test(text)) return text.toLowerCase();
  // It is not quoted, since it may be the token itself.
  throw new UserError(
    "--token-id takes a token's SHA-256, or at least its first 6 hexadecimal digits.",
  );
}

function parseTime(option: string, text: string): number {
  const [, amount, unit = ''] = /^(\d+)([smhd])$/.exec(text) ?? [];
  if (amount) return Date.now() - Number(amount) * (UNITS_MS[unit] ?? 0);
  const [, day, time, zone] = MOMENT.exec(text) ?? [];
  if (time && !zone)
    throw new UserError(
      `${option} ${text} names no time zone. Add Z for UTC, or +03:00 for Moscow.`,
    );
  const timeMs = Date.parse(`${day ?? ''}T${time ?? '00:00'}${zone ?? 'Z'}`);
  // Date.parse takes 30 February for a day in March.
  if (!day || Number.isNaN(timeMs) || !new Date(day).toISOString().startsWith(day)) {
    throw new UserError(
      `${option} ${text} is not a time. Write 2026-01-12, 2026-01-12T09:30+03:00, or an age such as 2h.`,
    );
  }
  return option === '--until' && !time ? timeMs + DAY_MS : timeMs;
}
