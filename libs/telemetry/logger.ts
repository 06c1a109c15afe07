import { pino, type DestinationStream, type Logger } from 'pino';
import { oneOf } from '../config/setting.js';
import { codeOf, messageOf } from '../text/user-error.js';
import type { WriteFailure } from './output/line-output.js';
import { standardOutput } from './output/standard-streams.js';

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

/** Standard output as the log's destination. It counts lost lines, and says so when it can. */
class StandardLog implements DestinationStream {
  lostLines = 0;
  private unreported = 0;
  private cause?: string;

  write(line: string): void {
    standardOutput().write(line, this.onWritten);
  }

  private readonly onWritten = (failure?: WriteFailure): void => {
    if (failure) {
      this.lostLines += 1;
      this.unreported += 1;
      this.cause = failure.cause;
    } else if (this.unreported > 0 && !standardOutput().isFull) {
      const count = this.unreported;
      this.unreported = 0;
      createLogger('warn').warn({ count, cause: this.cause }, 'log lines were lost');
    }
  };
}

export const STANDARD_LOG = new StandardLog();

/** One JSON object a line. Messages are fixed, and what varies goes in fields. */
export function createLogger(
  level: LogSettings['level'],
  destination: DestinationStream = STANDARD_LOG,
): Logger {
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
