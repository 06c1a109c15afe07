import type { AccountState } from '../../core/accounts/account-states.js';

export const PAGE_SIZE = 50;
export const WORST_FIRST: readonly AccountState[] = [
  'blocked',
  'degraded',
  'pending',
  'paused',
  'healthy',
];

/** Which accounts the visitor asked for. */
export interface Selection {
  search: string;
  state?: AccountState;
  page: number;
}

export interface Candidate {
  id: string;
  state: AccountState;
  msLeft: number;
}

export interface Selected<T> {
  shown: T[];
  matching: number;
  /** The page that was asked for, or the last if there are fewer. */
  page: number;
}

export function parseSelection(query: URLSearchParams): Selection {
  return {
    search: (query.get('q') ?? '').trim().toLowerCase(),
    state: WORST_FIRST.find((state) => state === query.get('state')),
    page: Math.max(1, Number.parseInt(query.get('page') ?? '', 10) || 1),
  };
}

/** Relative, so that it also works behind a proxy's path prefix. */
export function linkTo({ search = '', state, page = 1 }: Partial<Selection>): string {
  const query = new URLSearchParams();
  if (search) query.set('q', search);
  if (state) query.set('state', state);
  if (page > 1) query.set('page', String(page));
  return `?${query.toString()}`;
}

export function select<T extends Candidate>(all: T[], selection: Selection): Selected<T> {
  const { search, state: wanted } = selection;
  const matches = all
    .filter(({ id, state }) => id.includes(search) && state === (wanted ?? state))
    .sort(worseFirst);
  const page = Math.min(selection.page, Math.max(1, Math.ceil(matches.length / PAGE_SIZE)));
  const shown = matches.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE);
  return { shown, matching: matches.length, page };
}

/** Healthy accounts go by name, so that their rows keep still between refreshes. */
function worseFirst(a: Candidate, b: Candidate): number {
  const urgency = a.state === 'healthy' || a.state === 'paused' ? 0 : a.msLeft - b.msLeft;
  return (
    WORST_FIRST.indexOf(a.state) - WORST_FIRST.indexOf(b.state) || urgency || (a.id < b.id ? -1 : 1)
  );
}
