// Takes a JSON list of [from, to], and relays connections. Each is a loopback port or a socket's path.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

const address = (place) =>
  typeof place === 'number' ? { host: '127.0.0.1', port: place } : { path: place };

for (const [from, to] of JSON.parse(process.argv[2])) {
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ ...address(to), noDelay: true });
    near.on('error', () => far.destroy()).pipe(far);
    far.on('error', () => near.destroy()).pipe(near);
  });
  await once(server.listen(address(from)), 'listening');
}
console.log('forwarding');
