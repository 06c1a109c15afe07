import { expiresSoon, type Expiry } from '#libs/tls/validity.js';
import type { DependencyStatus } from '../dependency-health.js';
import { html, type Html } from './html.js';
import { fromNow } from './times.js';

const MOST_WELL_SHOWN = 5;
const MOST_SHOWN = 25;

const DEPENDENCY_NAMES = { store: 'Credential store', redis: 'Redis', signer: 'Signer' };

/** One line about something that the broker relies on. */
export interface Check {
  name: string;
  well: boolean;
  verdict: string;
  note?: string;
}

export function dependencyCheck({ dependency, endpoint, up, lastError }: DependencyStatus): Check {
  const name = DEPENDENCY_NAMES[dependency];
  return { name, well: up, verdict: up ? 'up' : 'down', note: lastError ?? endpoint };
}

export function failedReloadCheck(target: string): Check {
  const note = 'The files on disk are invalid, and the old ones stay in force. The log says why.';
  return { name: `Reload of ${target}`, well: false, verdict: 'failing', note };
}

/** Soonest first. */
export function certificateChecks(
  groups: Record<'TLS' | 'Consumer' | 'Signing', Expiry[]>,
  nowMs: number,
): Check[] {
  return (['TLS', 'Consumer', 'Signing'] as const)
    .flatMap((kind) =>
      groups[kind].map((expiry) => ({ expiry, kind, atMs: expiry.expiresAt.getTime() })),
    )
    .sort((a, b) => a.atMs - b.atMs)
    .map(({ expiry, kind, atMs }) => {
      const isCrl = kind === 'TLS' && expiry.name === 'crl';
      const verb = isCrl ? 'due' : atMs > nowMs ? 'expires' : 'expired';
      return {
        name: isCrl ? 'Revocation list' : `${kind}: ${expiry.name}`,
        well: isCrl
          ? atMs >= nowMs
          : !expiresSoon(kind === 'Signing' ? 'signing' : 'tls', expiry, nowMs),
        verdict: `${verb} ${fromNow(atMs, nowMs)}`,
      };
    });
}

export function checkList(title: string, checks: Check[]): Html {
  const unwell = checks.filter(({ well }) => !well);
  const firstWell = checks.filter(({ well }) => well).slice(0, MOST_WELL_SHOWN);
  const shown = [...unwell, ...firstWell].slice(0, MOST_SHOWN);
  const lines = shown.map(
    ({ name, well, verdict, note }) =>
      html`<li class="check ${well ? 'healthy' : 'degraded'}">
        <span>${name}</span> <span class="verdict">${verdict}</span>
        ${note && html`<small class="quote">${note}</small>`}
      </li>`,
  );
  const more = checks.length - shown.length;
  return html`<section id="${title.toLowerCase()}">
    <h2>${title}</h2>
    <ul class="card">
      ${lines} ${more > 0 && html`<li><small>And ${more} more.</small></li>`}
    </ul>
  </section>`;
}
