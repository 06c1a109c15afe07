/** How often consumers' reports may cause a renewal, as pure functions of state and the time. */
import type { Reports } from '../accounts/health.js';

const MOST_DOUBLINGS = 6;

/** It doubles while MOEX refuses new tokens too, since each renewal costs a login and a signature. */
function intervalMs({ reportsInARow = 1 }: Reports, baseMs: number): number {
  return baseMs * 2 ** Math.min(Math.max(0, reportsInARow - 1), MOST_DOUBLINGS);
}

/** 0 if a report may cause a renewal now. */
export function msUntilReport(reports: Reports, baseMs: number, nowEpochMs: number): number {
  const longestMs = intervalMs(reports, baseMs);
  const sinceMs = nowEpochMs - reports.reportedAtEpochMs;
  // A time far ahead came from a wrong clock, and must not hold reports off for that long.
  return Math.abs(sinceMs) < longestMs ? Math.min(longestMs, longestMs - sinceMs) : 0;
}

export function afterReport(reports: Reports, baseMs: number, nowEpochMs: number): Reports {
  const soonMs = Math.max(3 * baseMs, 2 * intervalMs(reports, baseMs));
  const isInARow = Math.abs(nowEpochMs - reports.reportedAtEpochMs) < soonMs;
  const reportsInARow = 1 + (isInARow ? (reports.reportsInARow ?? 1) : 0);
  return { reportedAtEpochMs: nowEpochMs, reportsInARow };
}
