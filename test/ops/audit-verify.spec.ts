import { createHash } from 'node:crypto';
import { appendFileSync, copyFileSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { spawnReplica } from '../support/replica.js';
import { Scratch } from '../support/scratch.js';
import { startSite, type Site } from '../support/site.js';
import { waitFor } from '../support/wait-for.js';
import { audit, AUDIT_KEY, entriesOf, linesOf, textOf } from './audit-files.js';

const FIXTURES = 'test/fixtures/stored';
const RELEASED = `${FIXTURES}/audit-0/audit.jsonl`;
const scratch = new Scratch();
let site: Site;
let keyFile: string;
/** Three runs of one broker: rotated while it ran, killed, and rotated while it was stopped. */
let files: string[];
let trail: string[];
/** All that two other replicas, which have no key, printed. */
let printed: string[][];
let scrapedHead: string;
let tokenId: string;

beforeAll(async () => {
  site = await startSite(scratch, { accounts: ['desk-a', 'desk-b'] });
  keyFile = site.write('audit.key', `${AUDIT_KEY}\r\n`);
  const file = join(site.directory, 'audit.log');
  files = [`${file}.2`, `${file}.1`, file];
  const work = async (changes: object) => {
    const broker = await spawnReplica(site, changes);
    for (const id of ['desk-a', 'desk-b']) {
      await broker.token(id);
      await broker.admin.post(`/v1/gateway/${id}/trades`).send('trade').expect(200);
    }
    return broker;
  };
  const written = (count: number) => waitFor(() => linesOf(file).length === count);

  const first = await work({ audit: { file, keyFile } });
  await written(6);
  renameSync(file, files[0]!);
  await first.reader.get('/v1/gateway/desk-a/reports').expect(200);
  await first.child.stop('SIGTERM');
  const second = await work({ audit: { file, keyFile } });
  await written(8);
  await second.child.stop('SIGKILL');
  renameSync(file, files[1]!);
  const third = await work({ audit: { file, keyFile } });
  tokenId = (await third.token()).token_id;
  const metrics = await waitFor(async () => {
    const text = await third.metrics();
    return /^moex_broker_audit_head_sequence\S+ 20$/m.test(text) && text;
  });
  const [, chain, hash] = /^moex_broker_audit_head_hash\{chain="(\w+)"\} (\d+)$/m.exec(
    metrics as string,
  )!;
  scrapedHead = `${chain}:20:${hash}`;
  await third.child.stop('SIGTERM');
  trail = files.flatMap(linesOf);

  const consumers = site.config.consumers.map((each) => ({
    ...each,
    name: `<${each.name}> отдел`,
  }));
  printed = [];
  for (const broker of [await work({ consumers }), await work({ consumers })]) {
    await broker.child.stop('SIGTERM');
    printed.push(broker.child.stdout.trimEnd().split('\n'));
  }
}, 180_000);
afterAll(scratch.dispose);

const verify = (...args: string[]) => audit(['verify', ...args], { cwd: site.directory });
const saved = (content: string[] | Buffer, name = 'given.log') => {
  site.write(name, Array.isArray(content) ? textOf(content) : content);
  return name;
};
const verifyKeyed = (lines: string[], ...args: string[]) =>
  verify('--key-file', keyFile, ...args, saved(lines));
const fails = (pattern: RegExp | string) => ({ code: 1, stdout: expect.stringMatching(pattern) });
const passes = (pattern: RegExp | string) => ({ code: 0, stdout: expect.stringMatching(pattern) });

/** What an editor with no key can do: make every hash again. */
function rehashed(lines: string[]) {
  let prev = '0'.repeat(32);
  return lines.map((line) => {
    const covered = line.replace(/(,"key_id":"\w+")?,"prev":.*/, `,"prev":"${prev}"`);
    prev = createHash('sha256').update(covered).digest('hex').slice(0, 32);
    return `${covered},"hash":"${prev}"}`;
  });
}

describe('a trail across restarts and rotation', () => {
  test('is numbered without a break, and whole in any order of its files', async () => {
    expect(files.flatMap(entriesOf).map(({ seq }) => seq)).toEqual(trail.map((_, at) => at + 1));
    const packed = saved(gzipSync(readFileSync(files[0]!)), 'audit.log.2.gz');
    expect(await verify('--key-file', keyFile, files[2]!, files[1]!, packed)).toMatchObject(
      passes(/\(closed\)\nThe trail is whole: 21 audit lines in 3 chains.\n$/),
    );
    expect(trail.join()).not.toContain(AUDIT_KEY);
  });

  const lineNumber = () => fc.integer({ min: 0, max: 19 });
  const EDITS: [string, (lines: string[], at: number, other: number, dice: number) => number][] = [
    [
      'changed',
      (lines, at, _, dice) => {
        const [line, column] = [lines[at]!, dice % lines[at]!.length];
        lines[at] =
          line.slice(0, column) + (line[column] === '7' ? '8' : '7') + line.slice(column + 1);
        return at;
      },
    ],
    ['removed', (lines, at) => (lines.splice(at, 1), at)],
    [
      'swapped',
      (lines, at, other) => {
        [lines[at], lines[other]] = [lines[other]!, lines[at]!];
        return Math.min(at, other);
      },
    ],
    [
      'inserted',
      (lines, at, other, dice) => {
        const copy = lines[other]!;
        const forged = copy.replace('"time":"2', '"time":"1');
        const kinds = [forged, forged.replace(/,"v":1.*/, '}'), rehashed([forged])[0]!, copy];
        lines.splice(at, 0, kinds[dice % 4]!);
        // Of a line and its copy just after it, it is the second that is one too many.
        return at === other ? at + 1 : at;
      },
    ],
  ];

  test.each(EDITS)(
    'names a line that is %s at random',
    async (_, edit) => {
      const cases = fc.tuple(lineNumber(), lineNumber(), fc.nat()).filter(([a, b]) => a !== b);
      const numRuns = Number(process.env.AUDIT_EDITS ?? 8);
      for (const [at, other, dice] of fc.sample(cases, { seed: 13, numRuns })) {
        const lines = [...trail];
        const first = edit(lines, at, other, dice) + 1;
        expect({ at, other, dice, ...(await verifyKeyed(lines)) }).toMatchObject({
          ...{ at, other, dice },
          ...fails(`^given.log:${first}: `),
        });
      }
    },
    600_000,
  );

  test('shows a run that was cut short or removed, whatever is allowed', async () => {
    const allow = ['--allow', 'lost,partial,unchained,unkeyed'];
    expect(await verifyKeyed(trail.toSpliced(13, 1), ...allow)).toMatchObject(
      fails(/^given.log:14: missing: seq 14 of/),
    );
    expect(await verifyKeyed(trail.toSpliced(8, 6), ...allow)).toMatchObject(
      fails(/^given.log:9: missing: /),
    );
  });

  test('shows two lines swapped between files', async () => {
    const [a, b] = [
      saved([...trail.slice(0, 3), trail[4]!], 'a'),
      saved(trail.toSpliced(4, 1).slice(3), 'b'),
    ];
    expect(await verify('--key-file', keyFile, a, b)).toMatchObject(fails(/^a:4: out of order/));
  });

  test('needs its earlier files, or to be told that they are gone', async () => {
    const newest = ['--key-file', keyFile, 'audit.log'];
    expect(await verify(...newest)).toMatchObject(
      fails(/^audit.log:1: partial: .*--allow partial/s),
    );
    expect(await verify(...newest, '--allow', 'partial')).toMatchObject(passes('is whole, but'));
  });

  test('shows a cut tail against the head in the metrics', async () => {
    const cut = trail.slice(0, -3);
    expect(await verifyKeyed(trail, '--head', scrapedHead)).toMatchObject({ code: 0 });
    expect(await verifyKeyed(cut)).toMatchObject(
      passes(/open: still running, killed, or cut short.*give --head/s),
    );
    expect(await verifyKeyed(cut, '--head', scrapedHead)).toMatchObject(
      fails(/^given.log:18: missing: seq 19 to 20 .* cut off/),
    );
  });

  test('shows a cut tail, or a last run that is gone, against the head file', async () => {
    copyFileSync(join(site.directory, '.audit.log.head'), join(site.directory, '.cut.log.head'));
    const verifyCut = (lines: string[], ...more: string[]) =>
      verify('--key-file', keyFile, saved(lines, 'cut.log'), ...more);
    expect(await verifyCut(trail, '.cut.log.head')).toMatchObject(passes('21 audit lines'));
    expect(await verifyCut(trail.slice(0, -1))).toMatchObject(
      fails(/^cut.log:20: missing: seq 21 .* as .cut.log.head shows/),
    );
    expect(await verifyKeyed(trail.slice(0, 14), '--head', '.cut.log.head')).toMatchObject(
      fails(/^given.log:14: missing: seq 15 to 21 /),
    );
  });

  test('takes no line without a key into a chain that has one', async () => {
    const { chain, hash } = JSON.parse(trail[20]!);
    const covered = `{"stream":"audit","event":"audit_lost","count":1,"ranges":[[17,17]],"v":1,"chain":"${chain}","seq":22,"prev":"${hash}"`;
    const excuse = `${covered},"hash":"${createHash('sha256').update(covered).digest('hex').slice(0, 32)}"}`;
    const lines = [...trail.toSpliced(16, 1), excuse];
    expect(await verifyKeyed(lines, '--allow', 'lost,unkeyed')).toMatchObject(
      fails(/^given.log:21: changed: it has no key/),
    );
  });

  test.each<[string, (lines: string[]) => string[]]>([
    [':21: changed: it is cut short', (lines) => lines.with(20, lines[20]!.slice(0, 90))],
    ['The newest line comes first', (lines) => lines.toReversed()],
    [
      'if a collector parses lines',
      (lines) => lines.map((line) => JSON.stringify({ ...JSON.parse(line), pod: 'broker-0' })),
    ],
    [
      ':1: changed: it does not match its hash.\n',
      (lines) => lines.with(0, lines[0]!.replace('"account"', '"account": "desk-c", "account"')),
    ],
  ])('says "%s"', async (message, edit) => {
    expect(await verifyKeyed(edit(trail))).toMatchObject(fails(message));
  });

  test('cannot be made again without the key', async () => {
    const forged = rehashed(trail.map((line) => line.replace('desk-b', 'desk-c')));
    expect(await verifyKeyed(forged)).toMatchObject(fails(/^given.log:1: unkeyed: 21 lines/));
    expect(await verify(saved(forged))).toMatchObject(passes('It has no key'));
    expect(await verify(saved(forged), '--head', scrapedHead)).toMatchObject(
      fails(/^given.log:20: changed: it is not the given head/),
    );
  });

  test('is not called whole or altered without its key', async () => {
    const other = saved([`${AUDIT_KEY}!`], 'other.key');
    expect(await verify('--key-file', other, ...files)).toMatchObject(
      fails(
        /unchecked: 21 lines made with the key \w+, which was not given; you gave \w+.*not proven whole/s,
      ),
    );
  });
});

describe('two replicas, mixed with their logs', () => {
  const mixed = () => printed[0]!.flatMap((line, at) => [line, printed[1]![at] ?? 'other output']);
  const time = '2026-01-12T09:30:00.123456789Z';
  const goJson = (value: object) => JSON.stringify(value).replaceAll('<', '\\u003c');
  const each = (wrap: (line: string) => string | string[]) => (lines: string[]) =>
    Buffer.from(textOf(lines.flatMap(wrap)));
  const windows = (lines: string[]) => `\uFEFF${lines.join('\r\n')}\r\n`;
  const docker = (log: string) => goJson({ log, stream: 'stdout', time });
  const STORED_AS: [string, (lines: string[]) => Buffer][] = [
    ["Docker's json-file", each((line) => docker(`${line}\n`))],
    [
      "Docker's json-file, in parts",
      each((line) => [line.slice(0, 40), `${line.slice(40)}\n`].map(docker)),
    ],
    [
      'CRI, in parts',
      each((line) => [
        `${time} stdout P ${line.slice(0, 40)}`,
        `${time} stderr F a warning`,
        `${time} stdout F ${line.slice(40)}`,
      ]),
    ],
    ['CRI inside Fluent Bit', each((line) => goJson({ date: 1, log: `${time} stdout F ${line}` }))],
    ['journald JSON', each((MESSAGE) => goJson({ _PID: '7', MESSAGE }))],
    ['journald JSON, as bytes', each((line) => goJson({ MESSAGE: [...Buffer.from(line)] }))],
    ['kubectl logs --prefix', each((line) => `[pod/broker-0/broker] ${time} ${line}`)],
    ['syslog', each((line) => `Jan 12 09:30:00 host moex-token-broker[7]: ${line}`)],
    ['text under any name, twice', each((line) => goJson({ hit: { _raw: line, copy: line } }))],
    [
      'an object inside a record',
      each((line) => (line[0] === '{' ? `{"pod":"a","event":${line}}` : line)),
    ],
    [
      'an indented JSON array',
      (lines) =>
        Buffer.from(
          JSON.stringify(
            lines.map((body) => ({ body })),
            null,
            2,
          ),
        ),
    ],
    ['CSV', each((line) => `${time};"pod 1";"${line.replaceAll('"', '""')}"`)],
    [
      'JSON with other spaces and escapes',
      each((line) => line.replaceAll('":', '": ').replaceAll('о', '\\u043e')),
    ],
    [
      'Windows-1251',
      (lines) =>
        Buffer.from(
          textOf(lines).replace(/[а-я]/g, (letter) =>
            String.fromCharCode(letter.charCodeAt(0) - 0x350),
          ),
          'latin1',
        ),
    ],
    ['a byte-order mark and CRLF', (lines) => Buffer.from(windows(lines))],
    ['UTF-16, packed', (lines) => gzipSync(Buffer.from(windows(lines), 'utf16le'))],
    ['big-endian UTF-16 with no mark', (lines) => Buffer.from(textOf(lines), 'utf16le').swap16()],
    ['gzip files joined', (lines) => Buffer.concat(lines.map((line) => gzipSync(`${line}\n`)))],
  ];

  test.each(STORED_AS)('are read as %s', async (_, store) => {
    expect(await verify(saved(store(mixed())))).toMatchObject(
      passes('The trail is whole: 14 audit lines in 2 chains'),
    );
    const edited = mixed().map((line) => line.replace('"status":200', '"status":500'));
    expect(await verify(saved(store(edited)))).toMatchObject(fails(/^given.log:\d+: changed/));
  });

  test('are read from standard input', async () => {
    const input = gzipSync(textOf(mixed()));
    expect(await audit(['verify', '-'], { input })).toMatchObject(passes('14 audit lines'));
  });
});

describe('stored formats', () => {
  test('version 1 stays readable', async () => {
    const args = ['verify', '--key-file', keyFile, `${FIXTURES}/audit-1/audit.jsonl`];
    expect(await audit(args)).toMatchObject(passes('The trail is whole: '));
  });

  test('a later version is not guessed at', async () => {
    expect(await verifyKeyed([trail[0]!.replace('"v":1', '"v":2')])).toMatchObject(
      fails('unchecked: 1 line in format 2'),
    );
  });

  test("an upgrade keeps the released version's lines, and they are reported as unchained", async () => {
    const file = join(site.directory, 'upgraded.log');
    writeFileSync(file, readFileSync(RELEASED));
    // As a power cut leaves it.
    appendFileSync(file, '{"stream":"audit","time":"2026-');
    const broker = await spawnReplica(site, { audit: { file } });
    await broker.token();
    await broker.child.stop('SIGTERM');

    expect(await verify('upgraded.log')).toMatchObject(
      fails(/^upgraded.log:1: unchained: 4 lines.*\nupgraded.log:6: lost: .*not proven whole/s),
    );
    expect(await verify('upgraded.log', '--allow', 'unchained,lost')).toMatchObject({ code: 0 });
  });

  test("today's lines start with the released version's fields", () => {
    for (const old of entriesOf(RELEASED).filter(({ event }) => /token|gateway/.test(event))) {
      const now = files.flatMap(entriesOf).find(({ event }) => event === old.event);
      expect(Object.keys(now)).toEqual(expect.arrayContaining(Object.keys(old)));
    }
    expect(trail.filter((line) => line.includes('gateway_call'))).toHaveLength(7);
  });
});

test.each<[string, () => string]>([
  ['There is no audit line', () => saved(['{"level":"info","msg":"listening"}'])],
  ['does not exist', () => 'absent.log'],
  ['is a folder', () => '.'],
  ['damaged or cut short', () => saved(gzipSync(textOf(trail)).subarray(0, 300))],
  ['more than 1 MiB', () => saved([JSON.stringify(Array(200).fill(trail).flat())])],
  ['is a zip archive', () => saved(Buffer.from('504b03040000', 'hex'))],
])('a file that cannot be checked fails with "%s"', async (message, file) => {
  const { code, stdout, stderr } = await verify(file());
  expect([code, (stdout + stderr).trim().split('\n')]).toEqual([
    1,
    [expect.stringContaining(message)],
  ]);
});

describe('audit find', () => {
  const find = (...args: string[]) => audit(['find', ...files, ...args]);
  const found = async (...args: string[]) =>
    (await find('--json', ...args)).stdout.split('\n').filter(Boolean);
  const where = (test: (entry: any) => boolean) => trail.filter((line) => test(JSON.parse(line)));

  test('answers by token id, account and consumer', async () => {
    expect(await found('--token-id', tokenId.slice(0, 8).toUpperCase())).toEqual(
      trail.slice(14, 17).filter((line) => line.includes(tokenId)),
    );
    const lines = await found('--account', 'desk-b', '--consumer', 'admin');
    expect(lines).toEqual(where((line) => line.account === 'desk-b' && line.consumer === 'admin'));
    expect(lines).toHaveLength(6);
  });

  test('answers by time, in any zone', async () => {
    const [since, until] = [8, 14].map((at) => JSON.parse(trail[at]!).time as string);
    const moscow = new Date(Date.parse(since!) + 3 * 3600_000).toISOString().replace('Z', '+03:00');
    expect(await found('--since', moscow, '--until', until!)).toEqual(trail.slice(8, 14));
    expect(
      await found('--since', '1d', '--until', JSON.parse(trail[20]!).time.slice(0, 10)),
    ).toEqual(trail);
  });

  test("takes no line from a caller's text, in the trail or in the log", async () => {
    const url = trail[0]!;
    const lines = [
      { stream: 'audit', event: 'refused', url },
      { level: 'warn', url, msg: 'failed' },
    ];
    const input = textOf(
      lines.flatMap((line) => ['', 'host broker: '].map((prefix) => prefix + JSON.stringify(line))),
    );
    const { stdout } = await audit(['find', '-', '--json'], { input });
    expect(stdout).toBe(textOf([JSON.stringify(lines[0]), JSON.stringify(lines[0])]));
  });

  test("prints a table, in which a caller's text stays text", async () => {
    const line = { ...entriesOf(RELEASED)[0], consumer: 'two words', path: '/\x1b[2J\u202e\n' };
    const { stdout } = await audit(['find', '-'], { input: JSON.stringify(line) });
    expect(stdout.split('\n')).toEqual([
      expect.stringMatching(/^TIME +EVENT +CONSUMER +ACCOUNT +TOKEN ID +DETAILS$/),
      expect.stringMatching(/^\S+ +token_delivered +"two words" +desk-a +\w{12} +serial=[ -~]+$/),
      '',
    ]);
  });

  test.each([
    ['--since', '2026-01-12T09:30', 'names no time zone'],
    ['--since', '12.01.2026', 'is not a time'],
    ['--until', '2026-02-30', 'is not a time'],
    ['--token-id', 'marker-token', "takes a token's SHA-256"],
  ])('refuses %s %s', async (option, value, message) => {
    const { code, stderr } = await find(option, value);
    expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
    expect(stderr).not.toContain('marker');
  });
});
