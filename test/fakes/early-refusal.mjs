// An API that answers every other request with 401 and closes, before it has read the body. It is
// a process of its own, so that the close can cross the client's writes.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';

const [cert, key] = process.argv.slice(2).map((file) => readFileSync(file));
const REFUSAL = 'HTTP/1.1 401 Unauthorized\r\nconnection: close\r\ncontent-length: 0\r\n\r\n';
let requests = 0;

const server = createServer({ cert, key }, async (request, reply) => {
  const { socket } = request;
  if (requests++ % 2 === 0) return void socket.pause().write(REFUSAL, () => socket.destroy());
  let size = 0;
  for await (const chunk of request) size += chunk.length;
  reply.end(String(size));
});
server.listen(0, '127.0.0.1', () => console.log(`port ${server.address().port}`));
