import { html, type Html } from './html.js';

/** Rounded down, in the largest unit of which there are at least two. */
export function duration(ms: number): string {
  const seconds = Math.floor(ms / 1000);
  if (seconds >= 2 * 86_400) return `${Math.floor(seconds / 86_400)} days`;
  if (seconds >= 2 * 3600) return `${Math.floor(seconds / 3600)} h`;
  return seconds >= 2 * 60 ? `${Math.floor(seconds / 60)} min` : `${seconds} s`;
}

export function utc(epochMs: number): string {
  return `${new Date(epochMs).toISOString().slice(0, 19).replace('T', ' ')} UTC`;
}

export function fromNow(epochMs: number, nowMs: number): string {
  const distanceMs = Math.abs(epochMs - nowMs);
  if (distanceMs < 1000) return 'now';
  return epochMs > nowMs ? `in ${duration(distanceMs)}` : `${duration(distanceMs)} ago`;
}

/** "in 5 min" or "5 min ago", with the exact time as its tooltip. */
export function relative(epochMs: number, nowMs: number): Html {
  return html`<span title="${utc(epochMs)}">${fromNow(epochMs, nowMs)}</span>`;
}
