import { Catch, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyReply } from 'fastify';
import { BrokerApi } from './broker-api.js';

/** Puts Nest's controllers on the API server, which keeps its own way of answering errors. */
export class NestAdapter extends FastifyAdapter {
  constructor(api: BrokerApi) {
    // Not through the constructor, which would add hooks for CORS and versioning to every request.
    super();
    this.setInstance(api.fastify);
  }

  // Nest's only work here is to install Express-style middleware, of which there is none.
  override async init(): Promise<void> {}

  override setErrorHandler(): never {
    return this.getInstance<never>();
  }

  override setNotFoundHandler(): never {
    return this.getInstance<never>();
  }
}

@Catch()
export class ProblemFilter implements ExceptionFilter {
  constructor(private readonly api: BrokerApi) {}

  catch(error: unknown, host: ArgumentsHost): void {
    this.api.answerError(error, host.switchToHttp().getResponse<FastifyReply>());
  }
}
