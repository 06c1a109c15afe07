import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import type { Page } from '#libs/api-server/ops-server.js';
import { VERSION } from '#libs/runtime/version.js';
import type { AccountState } from '../../core/accounts/account-states.js';
import { html, Html } from './html.js';
import { REFRESH_SCRIPT, REFRESH_SECONDS } from './refresh-script.js';
import type { Selection } from './selection.js';
import { STYLES } from './styles.js';
import { utc } from './times.js';

export interface Content {
  tone: AccountState;
  headline: string;
  summary: Html;
  body?: Html;
  selection: Selection;
  nowMs: number;
}

const ASSETS = new Html(`<style>${STYLES}</style><script type="module">${REFRESH_SCRIPT}</script>`);

const HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'referrer-policy': 'no-referrer',
  'content-security-policy': [
    "default-src 'none'",
    `script-src ${hashOf(REFRESH_SCRIPT)}`,
    `style-src ${hashOf(STYLES)}`,
    "connect-src 'self'",
    "form-action 'self'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ].join('; '),
};

/** The whole page. The refresh script replaces the parts marked `data-live`. */
export function documentOf({ tone, headline, summary, body, selection, nowMs }: Content): Page {
  const { search, state } = selection;
  const page = html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${headline} · MOEX token broker</title>
        <noscript><meta http-equiv="refresh" content="${REFRESH_SECONDS * 5}" /></noscript>
        ${ASSETS}
      </head>
      <body>
        <p id="lost" class="blocked" role="alert" hidden>
          <b>The broker does not answer.</b> What you see is out of date. Still trying.
        </p>
        <header id="origin" data-live>
          <b>MOEX token broker</b>
          <small>${hostname()} · ${VERSION} · as of <span id="as-of">${utc(nowMs)}</span></small>
        </header>
        <div class="top">
          <div id="summary" data-live>
            <h1 class="${tone}">${headline}</h1>
            ${summary}
          </div>
          <form role="search">
            <input
              type="search"
              name="q"
              value="${search}"
              placeholder="Find an account"
              aria-label="Find an account"
            />
            ${state && html`<input type="hidden" name="state" value="${state}" />`}
          </form>
        </div>
        <main id="main" data-live>${body}</main>
      </body>
    </html>`;
  return { headers: HEADERS, body: page.markup };
}

function hashOf(asset: string): string {
  return `'sha256-${createHash('sha256').update(asset).digest('base64')}'`;
}
