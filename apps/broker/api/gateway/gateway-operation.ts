import { PROBLEM_FORMAT } from '#libs/api-server/send-problem.js';
import type { BrokerOperation } from '../access/route.js';
import { OUTCOME_HEADER, outcomeOf, OUTCOMES } from './outcome.js';

const ANY_BYTES = { type: '*/*', schema: {} };
const FIX_HEARTBEAT = '8=FIXT.1.1\x019=5\x0135=0\x0110=241\x01';

export const CALL_MOEX: BrokerOperation = {
  id: 'callMoex',
  permission: 'call',
  summary: "Call MOEX's API with the account's token",
  description:
    'The path, which may have slashes, is added to `moex.apiUrl`. Method, query, body and reply ' +
    'pass unchanged. The body is opaque, such as a FIX message in any encoding and under any ' +
    'Content-Type. A 401 is retried once with a new token, and nothing else is retried.',
  body: { ...ANY_BYTES, optional: true, example: FIX_HEARTBEAT },
  replies: {
    default: { description: "MOEX's reply, whatever its status.", ...ANY_BYTES },
    403: "The certificate has no grant for this, or the consumer's `calls` do not allow the call.",
    404: 'There is no such account, or the gateway is off.',
    429: 'The caller is past its rate, or MOEX refused a token that was just renewed.',
    502: 'MOEX could not be reached, or gave no reply.',
    503: 'There is no token, or no room for the body.',
    504: 'MOEX did not answer in time.',
  },
  replyHeaders: {
    [OUTCOME_HEADER]: {
      description:
        "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to " +
        'repeat (`not-sent`) or may have been applied (`unknown`).',
      schema: { enum: OUTCOMES },
    },
  },
  errors: {
    ...PROBLEM_FORMAT,
    render: (problem) => ({ body: problem, headers: { [OUTCOME_HEADER]: outcomeOf(problem) } }),
  },
};
