import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { start } from './child.js';
import { program } from './programs.js';
import type { Scratch } from './scratch.js';

/** A real nginx in one process, with these lines in its `http` block. */
export async function startNginx(scratch: Scratch, http: string) {
  const directory = scratch.directory();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${directory}/${kind};`,
  );
  const config = join(directory, 'nginx.conf');
  writeFileSync(
    config,
    `daemon off; master_process off; pid nginx.pid; error_log stderr notice;
    events { worker_connections 4096; }
    http { ${temporary.join(' ')} access_log off; ${http} }`,
  );
  const child = start(scratch, program('nginx'), ['-e', 'stderr', '-p', directory, '-c', config]);
  await child.printed(/using the "\w+" event method/);
  return child;
}

/** The lines of a `server` block that listens with TLS on a loopback port. */
export function tlsListener(port: number, { cert, key }: { cert: string; key: string }) {
  return `listen 127.0.0.1:${port} ssl; ssl_protocols TLSv1.2 TLSv1.3;
    ssl_certificate ${cert}; ssl_certificate_key ${key};`;
}
