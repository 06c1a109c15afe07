import type { Schema } from '#libs/api-server/operation.js';
import { Problem } from '#libs/api-server/problem.js';
import { jsonBody, textBody } from '#libs/api-server/request-body.js';
import type { Pause } from '../../core/accounts/pauses.js';

const LONGEST_REASON = 500;
const TIME_WITH_ZONE = /^(\d{4}-\d\d-\d\d)[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)$/i;

export const PAUSE_SCHEMA: Schema = {
  title: 'Pause',
  type: 'object',
  additionalProperties: false,
  properties: {
    reason: { type: ['string', 'null'], maxLength: LONGEST_REASON },
    until: {
      type: ['string', 'null'],
      format: 'date-time',
      description: 'When it resumes by itself.',
    },
  },
};

/** The body is optional, as are both of its fields. */
export function parsePause(body: unknown, nowEpochMs: number): Omit<Pause, 'by'> {
  const {
    reason = null,
    until = null,
    ...rest
  } = textBody(body).trim() === '' ? {} : jsonBody(body);
  if (Object.keys(rest).length > 0)
    throw invalid('A pause has only "reason" and "until". Remove the other fields.');
  if (reason !== null && (typeof reason !== 'string' || reason.length > LONGEST_REASON))
    throw invalid(`"reason" must be text of at most ${LONGEST_REASON} characters.`);
  const untilEpochMs = until === null ? undefined : parseTime(until);
  if (untilEpochMs !== undefined && untilEpochMs <= nowEpochMs)
    throw invalid(
      `"until" has passed: it is ${new Date(nowEpochMs).toISOString()} now. Give a later time, or none.`,
    );
  return { reason: reason ?? undefined, untilEpochMs };
}

function parseTime(value: unknown): number {
  const [time = '', day = ''] = (typeof value === 'string' && TIME_WITH_ZONE.exec(value)) || [];
  const epochMs = Date.parse(time);
  // Date.parse takes the 30th of February for a day in March.
  if (!Number.isNaN(epochMs) && new Date(day).getUTCDate() === Number(day.slice(-2)))
    return epochMs;
  throw invalid(
    '"until" must be a date and time with its zone, such as 2030-01-09T09:00:00+03:00.',
  );
}

function invalid(detail: string): Problem {
  return new Problem(400, 'invalid_body', detail);
}
