// The gateway's floor: node:https with the broker's TLS options, which adds a header and pipes.
import { constants } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Agent, createServer, request } from 'node:https';

const [cert, key, ca, token] = process.argv.slice(2, 6).map((file) => readFileSync(file, 'latin1'));
const { hostname, port, host } = new URL(process.argv[6]);
const agent = new Agent({ keepAlive: true, ca });
const tls = { cert, key, ca, requestCert: true, secureOptions: constants.SSL_OP_NO_TICKET };
const authorization = `Bearer ${token}`;

const server = createServer(tls, (incoming, reply) => {
  const { method, url: path } = incoming;
  const headers = { ...incoming.headers, host, authorization };
  const outgoing = request({ hostname, port, agent, method, path, headers }, (answer) =>
    answer.pipe(reply.writeHead(answer.statusCode, answer.headers)),
  );
  incoming.pipe(outgoing.on('error', () => reply.destroy()));
});
server.listen(0, '127.0.0.1', () => console.log(`port ${server.address().port}`));
