import { Controller, Get, Req, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Route, type AccountRequest } from '../access/route.js';
import { SCOPE_PARAMETER, TOKEN_REPLIES } from '../tokens/read-route.js';
import { EVENT_STREAM_TYPE } from './event-channel.js';
import { EventStreams } from './event-streams.js';

@Controller('v1/tokens/:account/events')
export class EventsController {
  constructor(private readonly streams: EventStreams) {}

  @Get()
  @Route({
    id: 'streamTokens',
    permission: 'read',
    summary: "Follow an account's tokens",
    parameters: [SCOPE_PARAMETER],
    replies: {
      ...TOKEN_REPLIES,
      200: {
        description:
          'Server-sent events. `token` holds a Token: the current one, then each new one. ' +
          '`end` holds a Problem that says why the stream ends.',
        type: EVENT_STREAM_TYPE,
        schema: { type: 'string' },
      },
      429: 'The caller has too many streams open.',
    },
  })
  follow(@Req() request: AccountRequest, @Res() reply: FastifyReply): Promise<void> {
    return this.streams.open(request, reply);
  }
}
