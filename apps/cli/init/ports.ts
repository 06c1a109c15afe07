import { createServer, type AddressInfo, type Server } from 'node:net';
import type { Ports } from '../setup/sandbox-setup.js';

export const USUAL_PORTS: Ports = {
  broker: 8443,
  signer: 8444,
  sandbox: 8445,
  brokerOps: 9464,
  signerOps: 9465,
};

/** Each usual port, or a free one where something on this host has taken it. */
export async function freePorts(usual: Ports): Promise<Ports> {
  const servers: Server[] = [];
  const ports = { ...usual };
  for (const name of Object.keys(ports) as (keyof Ports)[]) {
    const server = await listen(ports[name]).catch(() => listen(0));
    servers.push(server);
    ports[name] = (server.address() as AddressInfo).port;
  }
  await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
  return ports;
}

function listen(port: number): Promise<Server> {
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy()).once('error', reject);
    server.listen(port, '127.0.0.1', () => resolve(server));
  });
}
