import { STATUS_CODES } from 'node:http';
import type { Server } from 'node:https';
import type { Duplex } from 'node:stream';
import type { TlsOptions, TLSSocket } from 'node:tls';
import { fastify, type FastifyInstance } from 'fastify';
import { requestIdOf } from '../telemetry/request-id.js';
import { Problem, PROBLEM_TYPE, problemFor } from './problem.js';
import { sendProblem } from './send-problem.js';
import type { ServerLimits } from './server-settings.js';

const SLOW_CLIENT_CHECK_MS = 1000;

/** An HTTPS Fastify that enforces the limits, and answers even broken HTTP with a problem document. */
export function createLimitedFastify(
  tls: TlsOptions,
  limits: ServerLimits,
): FastifyInstance<Server> {
  const requestMs = Math.ceil(limits.requestSeconds * 1000);
  const headerMs = Math.min(Math.ceil(limits.headerSeconds * 1000), requestMs);
  const instance = fastify({
    https: {
      ...tls,
      handshakeTimeout: headerMs,
      headersTimeout: headerMs,
      // Also here, or Node would hold the line above against its own default.
      requestTimeout: requestMs,
      maxHeaderSize: limits.headerBytes,
      connectionsCheckingInterval: SLOW_CLIENT_CHECK_MS,
    },
    requestTimeout: requestMs,
    keepAliveTimeout: Math.ceil(limits.idleSeconds * 1000),
    bodyLimit: limits.bodyBytes,
    exposeHeadRoutes: false,
    // A request that arrives while draining is answered: this replica's tokens are still good.
    return503OnClosing: false,
    routerOptions: { maxParamLength: limits.headerBytes },
    genReqId: requestIdOf,
    clientErrorHandler: answerBrokenRequest,
    frameworkErrors: (error, _, reply) =>
      sendProblem(reply, problemFor(error) ?? new Problem(400, 'invalid_url', 'Check the URL.')),
  });
  instance.server.maxConnections = limits.connections;
  instance.server.on('secureConnection', (socket) => dropIfNotReading(socket, requestMs));
  instance.removeAllContentTypeParsers();
  instance.addContentTypeParser('*', { parseAs: 'buffer' }, (_, body, done) => done(null, body));
  return instance;
}

/** Node's timeouts watch only what a client sends, so one that takes no reply could stay for good. */
function dropIfNotReading(socket: TLSSocket, limitMs: number): void {
  let stuckAt: number | undefined;
  const check = setInterval(() => {
    const sent =
      socket.writableLength > 0 ? socket.bytesWritten - socket.writableLength : undefined;
    if (sent !== undefined && sent === stuckAt) socket.destroy();
    stuckAt = sent;
  }, limitMs).unref();
  socket.once('close', () => clearInterval(check));
}

function answerBrokenRequest(error: Error, socket: Duplex): void {
  const problem = problemFor(error);
  if (problem && socket.writable) {
    const body = JSON.stringify(problem);
    socket.write(
      `HTTP/1.1 ${problem.status} ${STATUS_CODES[problem.status] ?? ''}\r\nconnection: close\r\n` +
        `content-type: ${PROBLEM_TYPE}\r\ncontent-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`,
    );
  }
  socket.destroy();
}
