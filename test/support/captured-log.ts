import { createLogger } from '../../libs/telemetry/logger.js';

/** A real logger whose lines a test can read. */
export function capturedLog() {
  const lines: string[] = [];
  const logger = createLogger('debug', { write: (line) => void lines.push(line) });
  return { logger, lines, entries: () => lines.map((line) => JSON.parse(line)) };
}
