import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'yaml';
import { startSigner } from '../../apps/signer/signer.js';
import { capturedLog } from '../support/captured-log.js';
import { startReplica, type Replica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';
import { startBrowser, type Browser } from './browser.js';

const HOSTILE = '<script>window.broken = 1</script>\n{"level":"forged"} <img src=x> &amp; "';

const scratch = new Scratch();
const signerLog = capturedLog();
let site: Site;
let broker: Replica;
let browser: Browser;

/** The site's signer, but for one key: its program fails, and prints the hostile text. */
async function startSignerThatFails(key: string) {
  const config = parse(readFileSync(join(site.directory, 'signer.yaml'), 'utf8'));
  const script = site.write(
    'tool.mjs',
    `console.error(${JSON.stringify(HOSTILE)}); process.exit(1);`,
  );
  config.keys[key] = {
    backend: 'command',
    executable: process.execPath,
    arguments: [script, '{input}', '{output}'],
    timeoutSeconds: 60,
  };
  const options = { logger: signerLog.logger, auditOutput: () => undefined, environment: {} };
  const signer = await startSigner(site.write('signer-2.yaml', stringify(config)), options);
  scratch.defer(() => signer.close());
  return signer;
}

beforeAll(async () => {
  site = await startSite(scratch, { accounts: ['desk-a', 'desk-b', 'fx-1', 'rates'] });
  site.sandbox.users.update(credentialsOf('rates').login, { password: 'changed' });
  const { url } = await startSignerThatFails('fx-1');
  const signer = { ...site.config.signer, url };
  broker = await startReplica(site, {
    signer,
    renewal: { backoffSeconds: 600, maxBackoffSeconds: 600 },
  });
  browser = await startBrowser(scratch);
  await broker.reaches('healthy', 'desk-a');
  await broker.reaches('healthy', 'desk-b');
  await broker.reaches('degraded', 'fx-1');
  await broker.reaches('blocked', 'rates');
});
afterAll(scratch.dispose);

const text = async (selector: string) => (await browser.texts(selector)).join();
const refreshes = async () => {
  const before = await text('#as-of');
  await waitFor(async () => (await text('#as-of')) !== before);
};

test('trouble comes first, with its step, its advice and its next attempt', async () => {
  await browser.open(broker.opsUrl);

  expect(await browser.evaluate('document.title')).toMatch(/^2 accounts need attention/);
  expect(await browser.texts('.account h3')).toEqual(['rates', 'fx-1', 'desk-a', 'desk-b']);
  expect(await browser.texts('.badge')).toEqual(['blocked', 'degraded', 'healthy', 'healthy']);
  expect(await text('#account-rates')).toMatch(
    /No token.*Retries in 1\d min.*Step 1, Passport login.*passport_rejected.*accounts rotate/s,
  );
  expect(await text('#account-fx-1')).toMatch(/Step 2, signature.*Check the signer and its log/s);
  expect(await text('#dependencies')).toMatch(/Credential store\s+up\s+Signer\s+up/);
  expect(await text('#certificates')).toMatch(/TLS: server\s+expires in \d+ days/);
  expect(await text('#certificates')).toMatch(/Consumer: admin.*Signing: desk-/s);
});

test('a healthy account shows the life that the API reports, and its renewals', async () => {
  const before = await broker.status('desk-a');
  await browser.open(broker.opsUrl);
  const [[left, lifetime]] = await browser.each(
    '#account-desk-a progress',
    '[element.value, element.max]',
  );

  expect(lifetime).toBe(before.tokens[0].lifetime);
  expect(left).toBeLessThanOrEqual(before.tokens[0].expires_in);
  expect(left).toBeGreaterThanOrEqual((await broker.status('desk-a')).tokens[0].expires_in);
  expect(await text('#account-desk-a .next')).toMatch(/^Renews in \d+ min$/);
  await browser.each('#marks-desk-a', 'element.click()');
  expect(await text('#recent-desk-a li')).toMatch(/^renewed spfi, .*, \d+ ms$/);
});

test("a signing program's <script> and newline stay text on the page, also after a refresh", async () => {
  await browser.open(broker.opsUrl);
  for (const step of [() => undefined, refreshes]) {
    await step();
    expect(await text('#account-fx-1 .quote')).toContain(HOSTILE);
    expect(await browser.each('body script, body img', 'element.outerHTML')).toEqual([]);
    expect(await browser.evaluate('window.broken')).toBeUndefined();
  }
  expect(browser.complaints()).toEqual([]);
});

test("and they stay inside one field of one line in the broker's log and the signer's", () => {
  for (const output of [broker.output(), signerLog.lines.join('')]) {
    const entries = output
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(entries.filter(({ error }) => error?.text.includes(HOSTILE))).toHaveLength(1);
    expect(entries.map(({ level }) => level)).not.toContain('forged');
  }
});

test('a search stays text too', async () => {
  const search = '"><script>window.broken = 1</script>';
  await browser.open(`${broker.opsUrl}/?q=${encodeURIComponent(search)}&page=-1&state=%ff`);

  expect(await browser.each('input', 'element.value')).toEqual([search]);
  expect(await browser.each('body script', 'element.outerHTML')).toEqual([]);
  expect(await text('.accounts')).toBe('No account to show.');
});

test('the page asks for nothing but itself, and its policy stops any other script', async () => {
  await browser.open(broker.opsUrl);
  await refreshes();
  expect(new Set(browser.requested())).toEqual(new Set([`${broker.opsUrl}/`]));

  await browser.evaluate(
    "document.body.append(Object.assign(document.createElement('script'), { text: 'window.broken = 1' }))",
  );
  await waitFor(() => expect(browser.complaints().join()).toContain('Content Security Policy'));
  expect(await browser.evaluate('window.broken')).toBeUndefined();
});

test('it holds no secret, no token and no login', async () => {
  const page = await (await fetch(broker.opsUrl)).text();
  for (const secret of ['marker', '@example.org', (await broker.token()).access_token])
    expect(page).not.toContain(secret);
});

test('it follows a change by itself, and keeps what the visitor opened and typed', async () => {
  await browser.open(broker.opsUrl);
  await browser.each('#marks-desk-b', 'element.click()');
  await browser.each('input', 'element.focus()');
  await browser.send('Input.insertText', { text: 'fx' });

  await broker.admin.post('/v1/accounts/desk-b/renewal').expect(200);

  await waitFor(async () => (await browser.texts('#recent-desk-b[open] li')).length === 2);
  expect(await browser.evaluate('document.activeElement.value')).toBe('fx');
});

test('selected text survives a refresh', async () => {
  await browser.open(broker.opsUrl);
  await browser.each('#account-rates h3', 'getSelection().selectAllChildren(element)');
  await refreshes();

  expect(await browser.evaluate('String(getSelection())')).toBe('rates');
  expect(await browser.each('.held', 'element.id')).toEqual(['main']);
});

test('it fits a phone, and follows the dark mode', async () => {
  const brightness = async () => {
    const color = await browser.evaluate('getComputedStyle(document.body).backgroundColor');
    return Number(/\d+/.exec(color)![0]);
  };
  await browser.open(broker.opsUrl, { width: 320, scheme: 'dark' });
  expect(await browser.evaluate('document.documentElement.scrollWidth')).toBe(320);
  expect(await brightness()).toBeLessThan(50);

  await browser.open(broker.opsUrl);
  expect(await brightness()).toBeGreaterThan(200);
});

test('an invalid file and a certificate near its end are named at the top', async () => {
  const notAfter = new Date(Date.now() + 5.5 * 86_400_000);
  await broker
    .as(await site.certify('reader', { notBefore: new Date('2020-01-01'), notAfter }))
    .get('/v1/tokens/desk-a')
    .expect(200);
  writeFileSync(broker.file, 'consumers: [');
  await browser.open(broker.opsUrl);

  await waitFor(async () =>
    expect(await browser.texts('.notices a')).toEqual([
      'Reload of consumers is failing',
      '1 certificate to renew',
    ]),
  );
  expect((await browser.texts('#certificates li'))[0]).toMatch(
    /Consumer: reader\s+expires in 5 days/,
  );
});

test('it says when it has lost the broker, and recovers when one is back', async () => {
  const first = await startReplica(site);
  await browser.open(first.opsUrl);
  const warned = async () => (await browser.each('#lost', 'element.checkVisibility()'))[0];
  expect(await warned()).toBe(false);

  await first.close();
  await waitFor(warned);
  expect(await browser.evaluate('document.title')).toMatch(/^No answer/);

  await startReplica(site, { ops: { port: Number(new URL(first.opsUrl).port) } });
  await waitFor(async () => !(await warned()));
  expect(await browser.evaluate('document.title')).not.toMatch(/^No answer/);
});
