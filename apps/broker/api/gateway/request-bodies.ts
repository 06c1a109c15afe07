import type { IncomingMessage } from 'node:http';
import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { Problem } from '#libs/api-server/problem.js';
import { gatewayConfig } from '../../settings/config.js';
import { callerLeft } from './call.js';

const BUSY_RETRY_MS = 1000;
const FIRST_CAPACITY = 16 * 1024;

/** Holds bodies in memory, within the limits: a call that meets a 401 must be sent a second time. */
@Injectable()
export class RequestBodies {
  private heldBytes = 0;

  constructor(
    @Inject(gatewayConfig.KEY) private readonly settings: ConfigType<typeof gatewayConfig>,
  ) {}

  /** Reads the whole body, if there is one, and counts it as held until `use` is done. */
  async holding<T>(request: IncomingMessage, use: (body?: Buffer) => Promise<T>): Promise<T> {
    const { 'content-length': declared, 'transfer-encoding': coding } = request.headers;
    if (declared === undefined && coding === undefined) return use();
    if (coding !== undefined && coding.toLowerCase() !== 'chunked') {
      const detail = 'Transfer-Encoding can only be "chunked". Use Content-Encoding to compress.';
      throw new Problem(400, 'invalid_request', detail);
    }
    this.checkSize(Number(declared ?? 0));

    const largest = Number(declared ?? this.settings.bodyBytes);
    // One growing buffer: a list of tiny chunks would take far more memory than its bytes.
    let body = Buffer.alloc(0);
    let size = 0;
    try {
      for await (const chunk of chunksOf(request)) {
        const needed = size + chunk.length;
        this.checkSize(needed);
        if (needed > body.length) {
          const capacity = Math.min(largest, Math.max(needed, 2 * body.length, FIRST_CAPACITY));
          this.checkRoom(capacity - body.length);
          const grown = Buffer.concat([body], capacity);
          this.heldBytes += capacity - body.length;
          body = grown;
        }
        size += chunk.copy(body, size);
      }
      return await use(body.subarray(0, size));
    } finally {
      this.heldBytes -= body.length;
      // What is left is thrown away, since many clients read no reply until they have sent it all.
      request.resume();
    }
  }

  private checkSize(size: number): void {
    const { bodyBytes } = this.settings;
    if (size <= bodyBytes) return;
    const detail = `The body is over ${bodyBytes} bytes. Send less, or raise gateway.bodyBytes.`;
    throw new Problem(413, 'body_too_large', detail);
  }

  private checkRoom(moreBytes: number): void {
    if (this.heldBytes + moreBytes <= this.settings.bufferBytes) return;
    const detail = 'Too many large bodies are under way. Try again, or raise gateway.bufferBytes.';
    throw new Problem(503, 'gateway_busy', detail, BUSY_RETRY_MS);
  }
}

async function* chunksOf(request: IncomingMessage): AsyncIterable<Buffer> {
  try {
    yield* request.iterator({ destroyOnReturn: false });
  } catch {
    throw callerLeft();
  }
}
