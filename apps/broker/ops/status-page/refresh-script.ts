export const REFRESH_SECONDS = 2;
const PATIENCE_SECONDS = 5;

/** Runs in the browser. It fetches the page again, so that all rendering and escaping is the server's. */
export const REFRESH_SCRIPT = `
const lost = document.getElementById('lost');

function show(fresh) {
  const open = [...document.querySelectorAll('details[open]')].map(({ id }) => id);
  const focused = document.activeElement?.id;
  const selection = getSelection();
  for (const part of document.querySelectorAll('[data-live]')) {
    // Text that someone is copying stays put, and its part is marked as standing still.
    const held = selection.type === 'Range' && selection.containsNode(part, true);
    part.classList.toggle('held', held);
    // So does a link under a pressed button, or the click would be lost.
    if (held || part.matches(':active')) continue;
    part.replaceChildren(...fresh.getElementById(part.id).childNodes);
  }
  for (const id of open) document.getElementById(id)?.setAttribute('open', '');
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  document.title = fresh.title;
}

async function refresh() {
  try {
    const reply = await fetch(location.href, { signal: AbortSignal.timeout(${PATIENCE_SECONDS * 1000}) });
    const fresh = new DOMParser().parseFromString(await reply.text(), 'text/html');
    if (!fresh.getElementById('as-of')) throw new Error('not the status page');
    show(fresh);
    lost.hidden = true;
  } catch {
    lost.hidden = false;
    document.title = 'No answer · MOEX token broker';
  }
  setTimeout(refresh, ${REFRESH_SECONDS * 1000});
}

setTimeout(refresh, ${REFRESH_SECONDS * 1000});
`;
