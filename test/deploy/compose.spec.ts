import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parse } from 'yaml';
import { run, start } from '../support/child.js';
import { startRedis } from '../support/redis.js';
import { Scratch } from '../support/scratch.js';
import { describeWith } from '../support/programs.js';
import { VaultServer } from '../support/vault-server.js';
import { instructionsOf, lastOf, nodeArguments } from './image.js';
import { Network } from './network.js';

const scratch = new Scratch();
afterEach(scratch.dispose);

const read = (path: string) => parse(readFileSync(path, 'utf8'), { merge: true });
const { services } = read('compose.yaml');
const all = Object.values<any>(services);

/** The file of this checkout that a service sees at a path. */
function sourceOf(service: string, path: string) {
  const mounts = services[service].volumes.map((each: string) => each.split(':'));
  const [source, target] = mounts.find(([, target]: string[]) => path.startsWith(target!));
  return join(source, path.slice(target.length));
}

test("Compose's own validator accepts the file", async () => {
  const { code, stderr } = await run('docker-compose', ['-f', 'compose.yaml', 'config', '--quiet']);
  if (stderr.includes('ENOENT')) throw new Error('Install the package docker-compose.');
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
});

test('ports are on loopback, images are pinned and name no registry, and sources exist', () => {
  for (const { ports = [], volumes = [], image, build } of all) {
    for (const port of ports) expect(port).toMatch(/^127\.0\.0\.1:\d+:\d+$/);
    if (build) expect(instructionsOf(build.target)).toBeDefined();
    else expect(image).toMatch(/^([a-z]+\/)?[a-z]+:v?\d/);
    const sources = volumes.map((each: string) => each.split(':')[0]);
    expect(sources.filter((each: string) => each.startsWith('.') && !existsSync(each))).toEqual([]);
  }
});

test("promtool accepts Prometheus's configuration, and its rules are mounted", async () => {
  const path = services.prometheus.command[0].replace('--config.file=', '');
  const file = sourceOf('prometheus', path);
  const { code, stdout, stderr } = await run('promtool', ['check', 'config', file]);
  if (stderr.includes('ENOENT')) throw new Error('Install the package prometheus.');
  expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringContaining('rules found') });
  const rules = sourceOf('prometheus', resolve(path, '..', read(file).rule_files[0]));
  expect(read(rules).groups).not.toHaveLength(0);
});

test("Grafana is pointed at Prometheus and at the chart's dashboard", () => {
  const provisioned = (kind: string) =>
    read(sourceOf('grafana', `/etc/grafana/provisioning/${kind}/moex.yaml`));
  const { hostname, port } = new URL(provisioned('datasources').datasources[0].url);
  expect(services[hostname].ports[0]).toMatch(new RegExp(`:${port}$`));
  const home = services.grafana.environment.GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH;
  expect(resolve(home, '..')).toBe(provisioned('dashboards').providers[0].options.path);
  expect(read(sourceOf('grafana', home)).panels).not.toHaveLength(0);
});

describeWith('vault')('with Vault in place of OpenBao', () => {
  test('its own services run as processes, and give a token', async () => {
    const root = scratch.directory();
    const moved = (text: string) => text.replace(/\/(var\/lib\/moex|app\/compose)/g, `${root}$&`);
    for (const folder of ['/var/lib/moex', '/app/compose'])
      mkdirSync(moved(folder), { recursive: true });
    for (const name of ['dist', 'node_modules', 'package.json']) {
      symlinkSync(resolve(name), join(root, 'app', name));
    }
    for (const name of readdirSync('compose').filter((each) => each.includes('.'))) {
      writeFileSync(moved(`/app/compose/${name}`), moved(readFileSync(`compose/${name}`, 'utf8')));
    }

    const network = new Network(Object.keys(services));
    const vault = await VaultServer.start(scratch);
    const standIns = {
      MOEX_BROKER__REDIS__URL: (await startRedis(scratch)).url,
      MOEX_BROKER__CREDENTIALS__URL: vault.url,
    };
    const tokens: Record<string, string> = {
      [services.openbao.environment.BAO_DEV_ROOT_TOKEN_ID]: await vault.issueToken(),
    };
    const launch = (name: string, command: string[] = services[name].command) => {
      const { entrypoint = JSON.parse(lastOf('ENTRYPOINT')), environment = {} } = services[name];
      const own = Object.entries<string>(environment).map(([k, v]) => [k, tokens[v] ?? moved(v)]);
      const env = { ...Object.fromEntries(own), ...standIns, ...network.serverEnv(name) };
      const args = [...nodeArguments(entrypoint, root), ...command.map(moved)];
      return start(scratch, process.execPath, args, { env });
    };
    const finish = async (name: string, command?: string[]) => {
      const child = launch(name, command);
      if ((await child.exited) !== 0) throw new Error(child.output);
      return child.stdout;
    };

    await finish('setup');
    await Promise.all(['sandbox', 'signer'].map((name) => launch(name).printed(/https:/)));
    // As at a second `up`: it must not replace the keys under the running services.
    await finish('setup');
    await Promise.all(['broker-1', 'broker-2'].map((name) => launch(name).printed(/"listening"/)));

    for (const account of ['desk-a', 'desk-b']) {
      const token = (await finish('cli', ['token', account])).trim();
      const login = ['--cacert', moved('/var/lib/moex/ca.crt'), '--oauth2-bearer', token];
      const reply = await network.curl('https://sandbox:8081/spfi', login);
      expect(JSON.parse(reply).login).toBe(account);
    }
    for (const { job_name: job, static_configs: found } of read('compose/prometheus.yaml')
      .scrape_configs) {
      for (const target of found[0].targets) {
        const metrics = await network.curl(`http://${target}/metrics`);
        expect(metrics).toContain(`${job.replace('-', '_')}_`);
      }
    }
  }, 180_000);
});
