import { spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Scratch } from '../support/scratch.js';

const TARBALLS = '/-/tarballs/';

/** An npm registry on loopback that serves what `npm ci` put in node_modules, and nothing else. */
export async function startRegistry(scratch: Scratch) {
  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  const installed = Object.keys(packages)
    .filter((folder) => folder !== '' && existsSync(`${folder}/package.json`))
    .map((folder) => ({
      folder,
      manifest: JSON.parse(readFileSync(`${folder}/package.json`, 'utf8')),
    }));

  // npm obeys "overrides" only in a root project, and the versions they replace are not here.
  const { overrides } = JSON.parse(readFileSync('package.json', 'utf8'));
  for (const { manifest } of installed)
    for (const name of Object.keys(overrides))
      if (manifest.dependencies?.[name]) manifest.dependencies[name] = overrides[name];

  const packumentOf = (name: string) => {
    const versions = installed.flatMap(({ manifest }, index) => {
      const dist = { tarball: `${url}${TARBALLS}${index}` };
      return manifest.name === name ? [[manifest.version, { ...manifest, dist }]] : [];
    });
    return versions.length > 0 && { name, 'dist-tags': {}, versions: Object.fromEntries(versions) };
  };

  const server = createServer(({ url: path = '' }, reply) => {
    const wanted = path.startsWith(TARBALLS) && installed[Number(path.slice(TARBALLS.length))];
    if (wanted) {
      // What was compiled here stays here, so that an install has to compile it again.
      const compiled = existsSync(`${wanted.folder}/binding.gyp`) ? ['--exclude=./build'] : [];
      const args = ['-c', '--hard-dereference', '--exclude=./node_modules', ...compiled, '.'];
      spawn('tar', args, { cwd: wanted.folder }).stdout.pipe(reply);
      return;
    }
    const packument = packumentOf(decodeURIComponent(path.slice(1)));
    reply.writeHead(packument ? 200 : 404, { 'content-type': 'application/json' });
    reply.end(JSON.stringify(packument || {}));
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  scratch.defer(() => {
    server.close();
    server.closeAllConnections();
  });
  const url: string = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return url;
}
