/** A state's class sets `--tone`, which everything inside it is drawn with. */
export const STYLES = `
:root {
  color-scheme: light dark;
  --page: #f6f6f3; --card: #fff; --ink: #1d2329; --muted: #5f6973; --line: #e3e4e0;
  --green: #25794f; --amber: #9a5d00; --red: #bd3333; --blue: #35679f;
  --tone: var(--muted);
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #14171a; --card: #1c2024; --ink: #e4e7ea; --muted: #9aa4ad; --line: #2d3339;
    --green: #62bd8e; --amber: #e3ab52; --red: #f08a84; --blue: #82b0e6;
  }
}
.healthy { --tone: var(--green); }
.degraded { --tone: var(--amber); }
.blocked, .failed, .ended { --tone: var(--red); }
.paused, .paused .ended { --tone: var(--muted); }
.pending, .pending .ended { --tone: var(--blue); }

* { box-sizing: border-box; margin: 0; padding: 0; }
body {
  max-width: 64rem; margin: auto; padding: 1.25rem 1.25rem 2.5rem;
  background: var(--page); color: var(--ink); overflow-wrap: anywhere;
  font: 15px/1.5 system-ui, sans-serif; font-variant-numeric: tabular-nums;
}
li { list-style: none; }
a { color: inherit; text-underline-offset: 3px; }
small { color: var(--muted); font-size: 13px; }
code { font: 13px ui-monospace, monospace; }
h1 { font-size: 1.6rem; font-weight: 600; line-height: 1.25; letter-spacing: -0.01em; }
h2 { margin: 0 0 0.5rem 2px; font-size: 15px; font-weight: 600; color: var(--muted); }
h3 { font-size: inherit; font-weight: 600; }
h1::before, .check > :first-child::before {
  content: ''; display: inline-block; width: 0.5em; height: 0.5em; margin: 0 0.5em 0.1em 0;
  border-radius: 50%; background: var(--tone);
}
.quote { white-space: pre-wrap; }

header { display: flex; flex-wrap: wrap; justify-content: space-between; align-items: baseline; gap: 0 1rem; }
.top { display: flex; flex-wrap: wrap; justify-content: space-between; align-items: end; gap: 0.75rem; margin: 1.75rem 0 1rem; }
.notices { display: flex; flex-wrap: wrap; gap: 0 1.25rem; margin: 0.25rem 0 1rem; color: var(--amber); }
nav { display: flex; flex-wrap: wrap; gap: 0.4rem; }
nav a, input { padding: 0.3rem 0.8rem; border: 1px solid var(--line); border-radius: 2rem; background: var(--card); }
nav a { color: var(--muted); text-decoration: none; }
nav a b { color: var(--tone); }
nav a[aria-current=true] { border-color: var(--muted); color: var(--ink); }
input { width: 100%; color: inherit; font: inherit; }

.card { border: 1px solid var(--line); border-radius: 12px; background: var(--card); }
.card > li { padding: 0.7rem 1rem; }
.card > li + li { border-top: 1px solid var(--line); }
.account { display: grid; grid-template-columns: 1.1fr 5.75rem 2fr 10.5rem 7.5rem; gap: 0.5rem 1rem; align-items: baseline; }
.badge {
  justify-self: start; padding: 0.1rem 0.6rem; border-radius: 1rem; font-size: 13px; font-weight: 600;
  color: var(--tone); background: color-mix(in srgb, var(--tone) 11%, transparent);
}
.life { display: grid; grid-template-columns: 1fr 7rem; gap: 0.75rem; align-items: baseline; }
.ended { color: var(--tone); font-weight: 600; }
progress { appearance: none; width: 100%; height: 8px; border: 0; border-radius: 4px; overflow: hidden; background: var(--line); }
progress::-webkit-progress-bar { background: var(--line); }
progress::-webkit-progress-value { background: var(--tone); }
progress::-moz-progress-bar { background: var(--tone); }
.next, .recent { color: var(--muted); font-size: 14px; }
.recent { text-align: right; }
.recent[open] { grid-column: 1 / -1; text-align: left; }
summary { display: block; cursor: pointer; }
summary i { display: inline-block; width: 9px; height: 9px; margin-right: 4px; border-radius: 50%; background: var(--tone); }
summary .failed { border-radius: 1px; scale: 0.85; rotate: 45deg; }
.notice {
  grid-column: 1 / -1; padding: 0.6rem 0.85rem; border-radius: 8px; font-size: 14px;
  background: color-mix(in srgb, var(--tone) 7%, transparent);
}
.notice b { margin-right: 0.5rem; color: var(--tone); }
.notice code { margin-right: 0.5rem; color: var(--muted); }
.pager { display: flex; justify-content: center; gap: 1.5rem; margin-top: 0.75rem; color: var(--muted); }

.columns { display: grid; grid-template-columns: 1fr 1fr; gap: 1.25rem; margin-top: 1.75rem; }
.card > .check { display: grid; grid-template-columns: 1fr auto; gap: 0 1rem; padding-block: 0.5rem; }
.check small { grid-column: 1 / -1; padding-left: 15px; }
.verdict { color: var(--muted); }
.degraded .verdict { color: var(--tone); font-weight: 600; }

#lost { position: sticky; top: 0.5rem; z-index: 1; margin-bottom: 1rem; padding: 0.7rem 1rem; border-radius: 12px; background: var(--tone); color: var(--page); }
#lost:not([hidden]) ~ * { opacity: 0.55; filter: grayscale(1); }
.held::after {
  content: 'Paused while text is selected'; position: fixed; right: 1rem; bottom: 1rem;
  padding: 0.3rem 0.8rem; border-radius: 2rem; background: var(--ink); color: var(--page);
}

@media (max-width: 52rem) {
  body { padding-inline: 0.75rem; }
  h1 { font-size: 1.3rem; }
  form { width: 100%; }
  input { font-size: 16px; }
  .account { grid-template-columns: 1fr auto; gap: 0.35rem 1rem; }
  .badge { justify-self: end; }
  .lives { grid-column: 1 / -1; }
  .life > span { text-align: right; }
  .columns { grid-template-columns: 1fr; }
}
`;
