import type { Content, Operation, Route } from '#libs/api-server/operation.js';
import { PROBLEM_FORMAT } from '#libs/api-server/send-problem.js';
import type { Components } from './components.js';

const ANY_ROUTE = {
  400: 'The request is malformed.',
  403: 'The certificate has no grant for this, or is no longer trusted.',
  408: 'The request arrived too slowly.',
  431: 'The URL and headers are too large.',
  500: 'A fault in the service.',
};
const ANY_BODY = { 413: 'The body is too large.', 415: 'The Content-Type is malformed.' };
// These can be given before a route is chosen, and are then problem documents on every route.
const BEFORE_ROUTING = ['400', '408', '431'];
const WITH_RETRY_AFTER = ['429', '503'];
const RETRY_AFTER = { description: 'Seconds to wait.', schema: { type: 'integer' } };

/** A route as an OpenAPI Operation Object. */
export function describeOperation(
  { method, operation }: Route,
  operationId: string,
  components: Components,
): object {
  const { summary, description, permission, parameters } = operation;
  const takesBody = method !== 'GET' && method !== 'HEAD';
  const body = takesBody ? operation.body : undefined;
  const replies = { ...ANY_ROUTE, ...(takesBody ? ANY_BODY : {}), ...operation.replies };
  return {
    operationId,
    summary,
    description,
    security: [{ clientCertificate: [permission] }],
    parameters,
    requestBody: body && { required: !body.optional, content: contentOf([body]) },
    responses: Object.fromEntries(
      Object.entries(replies).map(([status, reply]) => {
        const described = describeReply(operation, status, reply);
        return [
          status,
          typeof reply === 'string' ? components.error(status, described) : described,
        ];
      }),
    ),
  };
}

function describeReply(
  operation: Operation,
  status: string,
  reply: Operation['replies'][string],
): object {
  const headers = WITH_RETRY_AFTER.includes(status)
    ? { ...operation.replyHeaders, 'retry-after': RETRY_AFTER }
    : operation.replyHeaders;
  if (typeof reply !== 'string')
    return { description: reply.description, headers, content: contentOf([reply]) };

  const { errors = PROBLEM_FORMAT, replies } = operation;
  const forms = [
    errors,
    ...(BEFORE_ROUTING.includes(status) ? [PROBLEM_FORMAT] : []),
    // A reply that can have any status can have this one.
    ...(typeof replies.default === 'object' ? [replies.default] : []),
  ];
  return { description: reply, headers, content: contentOf(forms) };
}

function contentOf(forms: Partial<Content>[]): object | undefined {
  const entries = forms.flatMap(({ type = 'application/json', schema, example }) =>
    schema ? [[type, { schema, example }] as const] : [],
  );
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
