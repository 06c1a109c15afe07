import 'reflect-metadata';
import type { NestApplicationOptions } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { Route } from '#libs/api-server/operation.js';
import { OpsServer, type Page } from '#libs/api-server/ops-server.js';
import { systemClock, type Clock } from '#libs/runtime/clock.js';
import { Teardown } from '#libs/runtime/teardown.js';
import { createLogger, type Logger } from '#libs/telemetry/logger.js';
import { NestAdapter, ProblemFilter } from './api/access/nest-adapter.js';
import { BrokerModule } from './broker.module.js';
import { Leases } from './core/fleet/leases.js';
import { Startup } from './core/fleet/startup.js';
import { RenewalScheduler } from './core/renewal/renewal-scheduler.js';
import { openDependencies } from './dependencies.js';
import { BrokerMetrics } from './ops/metrics-catalogue.js';
import { startingPage, StatusPage } from './ops/status-page/status-page.js';
import { loadBrokerSettings } from './settings/broker-settings.js';

const RENEWAL_GRACE_MS = 1500;
// eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- Nest types its options as a class
const NEST_OPTIONS: NestApplicationOptions = {
  logger: false,
  bodyParser: false,
  abortOnError: false,
};

export interface BrokerOptions {
  environment?: NodeJS.ProcessEnv;
  /** Takes the log and audit lines that would go to standard output. */
  output?: (line: string) => void;
  clock?: Clock;
  /** For a caller that may have to close what is open before the start has ended. */
  teardown?: Teardown;
}

export interface Broker {
  url: string;
  opsUrl: string;
  routes: Route[];
  logger: Logger;
  /** Drains requests, ends streams and releases leases. */
  close(): Promise<void>;
}

export async function startBroker(
  configFile: string,
  options: BrokerOptions = {},
): Promise<Broker> {
  const { teardown = new Teardown() } = options;
  try {
    return await start(configFile, options, teardown);
  } catch (error) {
    await teardown.run();
    throw error;
  }
}

async function start(
  configFile: string,
  options: BrokerOptions,
  teardown: Teardown,
): Promise<Broker> {
  const { environment, output, clock = systemClock } = options;
  const settings = loadBrokerSettings(configFile, environment);
  const logger = createLogger(settings.log.level, output && { write: output });
  const metrics = new BrokerMetrics();

  // First, so that probes are answered while the store is awaited.
  let ready = false;
  let storeError = (): string | undefined => undefined;
  let statusPage = (query: URLSearchParams): Page =>
    startingPage(query, clock.epochMs(), storeError());
  const ops = new OpsServer({
    metrics,
    logger,
    isReady: () => ready,
    whyNotReady: () => storeError(),
    pages: { '/': (query) => statusPage(query) },
  });
  const opsUrl = await ops.listen(settings.ops);
  teardown.add(() => ops.close());

  const dependencies = await openDependencies(settings, { clock, logger, output }, teardown);
  const { api, reloader } = dependencies;
  storeError = () => dependencies.credentialStore.lastError;
  const reload = (): void => api.setGrants(loadBrokerSettings(configFile, environment).consumers);
  reloader.watch({ name: 'consumers', files: [configFile], reload });

  const app = await NestFactory.create(
    BrokerModule.forRoot(settings, dependencies, metrics),
    new NestAdapter(api),
    NEST_OPTIONS,
  );
  await app.useGlobalFilters(new ProblemFilter(api)).init();

  const [startup, scheduler, leases] = [
    app.get(Startup),
    app.get(RenewalScheduler),
    app.get(Leases),
  ];
  teardown.add(() => {
    scheduler.stop();
    return Promise.all([startup.stop(), leases.releaseAll(RENEWAL_GRACE_MS)]);
  });
  await startup.start();
  statusPage = (query) => app.get(StatusPage).render(query);
  const url = await api.listen(settings.listen);
  teardown.add(() => {
    ready = false;
    return api.close();
  });
  // Last, so that a start that fails has spent no login.
  scheduler.start();
  ready = true;
  logger.info({ url, ops_url: opsUrl }, 'listening');
  return { url, opsUrl, routes: api.routes, logger, close: () => teardown.run() };
}
