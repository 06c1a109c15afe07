import { pino, type DestinationStream, type Logger } from 'pino';
import { oneOf } from '../config/setting.js';
import { codeOf, messageOf } from '../text/user-error.js';
import { writeToStandardOutput } from './standard-output.js';

export type { Logger };

const LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

export class LogSettings {
  @oneOf('The least severe level that is written to standard output.', LEVELS)
  level: (typeof LEVELS)[number] = 'info';
}

// No code logs these fields. Redaction is the net under a future mistake.
const SECRET_FIELDS = [
  'password',
  'client_secret',
  'clientSecret',
  'pin',
  'secret_id',
  'passportToken',
  'signature',
  'access_token',
  'accessToken',
  'authorization',
  'cookie',
  'credentials',
];

const STANDARD_OUTPUT: DestinationStream = {
  write(line) {
    try {
      writeToStandardOutput(line);
    } catch {
      // A full disk or a dead log collector must not stop the service, and cannot be logged.
    }
  },
};

/** One JSON object a line. Messages are fixed, and what varies goes in fields. */
export function createLogger(level: LogSettings['level'], destination = STANDARD_OUTPUT): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      redact: SECRET_FIELDS.flatMap((field) => [field, `*.${field}`, `*.*.${field}`]),
      serializers: { error: wordsOf, err: wordsOf },
    },
    destination,
  );
}

/** Libraries hang requests and command arguments on their errors. */
function wordsOf(error: unknown): { code?: string; text: string } {
  return { code: codeOf(error), text: messageOf(error) };
}
