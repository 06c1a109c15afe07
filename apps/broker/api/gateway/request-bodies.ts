import type { IncomingMessage } from 'node:http';
import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { Problem } from '#libs/api-server/problem.js';
import { gatewayConfig } from '../../settings/config.js';
import { callerLeft } from './call.js';

const BUSY_RETRY_MS = 1000;
const FIRST_CAPACITY = 16 * 1024;
const NO_BYTES = Buffer.alloc(0);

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
    let body: Buffer = NO_BYTES;
    let size = 0;
    const append = (chunk: Buffer): void => {
      const needed = size + chunk.length;
      this.checkSize(needed);
      if (needed > body.length) {
        const capacity = Math.min(largest, Math.max(needed, 2 * body.length, FIRST_CAPACITY));
        this.checkRoom(capacity - body.length);
        this.heldBytes += capacity - body.length;
        body = chunk.length === largest ? chunk : Buffer.concat([body], capacity);
      }
      if (body !== chunk) chunk.copy(body, size);
      size = needed;
    };
    try {
      await readChunks(request, append);
      return await use(size === body.length ? body : body.subarray(0, size));
    } finally {
      this.heldBytes -= body.length;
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

/** After a refusal the rest is thrown away, since many clients read no reply until all is sent. */
function readChunks(request: IncomingMessage, take: (chunk: Buffer) => void): Promise<void> {
  return new Promise((resolve, reject) => {
    const onData = (chunk: Buffer): void => {
      try {
        take(chunk);
      } catch (error) {
        request.off('data', onData).resume();
        // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- passed on as it was thrown
        reject(error);
      }
    };
    const onClose = (): void => {
      if (!request.readableEnded) reject(callerLeft());
    };
    request.on('data', onData).on('end', resolve).on('close', onClose);
    if (request.destroyed) onClose();
  });
}
