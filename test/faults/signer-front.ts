import { Endpoint } from '../../apps/sandbox/endpoint.js';
import type { Reply } from '../../apps/sandbox/exchange.js';
import { SandboxServer } from '../../apps/sandbox/sandbox-server.js';
import { HttpClient } from '../../libs/http-client/http-client.js';
import { systemClock } from '../../libs/runtime/clock.js';
import type { Site } from '../support/site.js';

const PASS_ON: Reply = { status: 0 };

/** Stands before the real signer, so that it can be held and failed like the sandbox's endpoints. */
export async function startSignerFront({ scratch, identities, signer }: Site) {
  const endpoint = new Endpoint({ answer: () => PASS_ON }, systemClock);
  /** Replicas whose connections are reset. */
  const cutOff = new Set<string>();
  const http = new HttpClient(identities.broker.files);
  const server = new SandboxServer({ tls: identities.signer }, async (request, clientLeft) => {
    if (cutOff.has(replicaBehind(request))) return undefined;
    const reply = await endpoint.serve(request, clientLeft);
    if (reply !== PASS_ON) return reply;
    const { status, body } = await http.send({
      method: 'POST',
      url: new URL('/v1/sign', signer.url),
      headers: { 'content-type': 'application/json' },
      body: request.body.toString(),
      timeoutMs: 60_000,
      maxReplyBytes: 1 << 20,
    });
    return { status, body };
  });
  await server.listen();
  scratch.defer(() => server.close());
  scratch.defer(() => http.close());
  return { endpoint, cutOff, url: server.origin };
}

/** Each replica's URLs carry its name. */
export function replicaBehind({ url }: { url: string }) {
  return /replica=(\w+)/.exec(url)![1]!;
}
