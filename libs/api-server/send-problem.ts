import type { FastifyReply } from 'fastify';
import type { ErrorFormat, Operation } from './operation.js';
import { PROBLEM_TYPE, type Problem } from './problem.js';

export const PROBLEM_FORMAT: ErrorFormat = {
  type: PROBLEM_TYPE,
  schema: {
    title: 'Problem',
    type: 'object',
    required: ['type', 'title', 'status', 'code', 'detail'],
    properties: {
      type: { const: 'about:blank' },
      title: { type: 'string' },
      status: { type: 'integer' },
      code: { type: 'string', description: 'Stable: the field for programs to test.' },
      detail: { type: 'string', description: 'The cause, and what to do.' },
    },
  },
  render: (problem) => ({ body: problem }),
};

/** Sends a problem in the error format of the request's route. */
export function sendProblem(reply: FastifyReply, problem: Problem): void {
  const config = reply.request.routeOptions.config as { operation?: Operation } | undefined;
  const format = config?.operation?.errors ?? PROBLEM_FORMAT;
  const { body, headers } = format.render(problem);
  if (problem.retryAfterMs !== undefined)
    reply.header('retry-after', Math.max(1, Math.ceil(problem.retryAfterMs / 1000)));
  void reply
    .headers({ ...headers, 'cache-control': 'no-store', 'x-request-id': reply.request.id })
    .code(problem.status)
    .type(format.type)
    .send(Buffer.from(JSON.stringify(body)));
}
