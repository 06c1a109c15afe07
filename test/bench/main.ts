/** `npm run bench [-- NAME…]` prints a Markdown table. */
import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { IMAGE_NODE, program } from '../support/programs.js';
import { Scratch } from '../support/scratch.js';
import { LOAD_CORE, pin } from './cores.js';
import { gateway, latency } from './gateway.js';
import { reads } from './reads.js';
import { scale, start } from './scale.js';
import { tricks } from './tricks.js';

const MEASURES = { reads, gateway, latency, scale, start, tricks };
// It answers a question of design, so it runs only when named.
const ON_REQUEST = 'tricks';

const known = Object.keys(MEASURES) as (keyof typeof MEASURES)[];
const asked = process.argv.slice(2);
if (asked.some((name) => !(name in MEASURES))) {
  console.error(`The measures are: ${known.join(', ')}.`);
  process.exit(2);
}

// Every server under test is started with the Node that runs this file.
const node = process.env.BENCH_NODE ?? program(IMAGE_NODE);
if (node !== process.execPath && process.env.BENCH_RELAUNCHED === undefined) {
  const env = { ...process.env, BENCH_RELAUNCHED: 'true' };
  const { status, error } = spawnSync(node, process.argv.slice(1), { stdio: 'inherit', env });
  if (error) throw error;
  process.exit(status ?? 1);
}

const scratch = new Scratch();
process.on('SIGINT', () => void scratch.dispose().finally(() => process.exit(130)));
pin(process.pid, LOAD_CORE);
console.log(`Measured on ${cpus()[0]?.model} with Node.js ${process.versions.node}.\n`);
console.log('| Measure | Figure | Target |\n| --- | --- | --- |');
for (const name of known.filter((each) =>
  asked.length > 0 ? asked.includes(each) : each !== ON_REQUEST,
)) {
  try {
    for await (const [measure, figure, target, met] of MEASURES[name](scratch)) {
      console.log(
        `| ${measure} | ${figure} | ${target ? `${target}: ${met ? 'met' : 'missed'}` : ''} |`,
      );
    }
  } finally {
    await scratch.dispose();
  }
}
console.error(`\nIt took ${Math.round(performance.now() / 1000)} s.`);
