/** The broker's core on a manual clock, with no I/O, so that hours pass in an instant and exactly. */
import 'reflect-metadata';
import { NestFactory } from '@nestjs/core';
import { AccountRegistry } from '../../apps/broker/core/accounts/account-registry.js';
import { AccountStates } from '../../apps/broker/core/accounts/account-states.js';
import { statusOf } from '../../apps/broker/core/accounts/account-status.js';
import { CoreModule } from '../../apps/broker/core/core.module.js';
import { CredentialStoreClient } from '../../apps/broker/core/credentials/credential-store-client.js';
import { Startup } from '../../apps/broker/core/fleet/startup.js';
import { PassportControl } from '../../apps/broker/core/logins/passport-control.js';
import { RenewalScheduler } from '../../apps/broker/core/renewal/renewal-scheduler.js';
import { Renewer } from '../../apps/broker/core/renewal/renewer.js';
import { Rotation } from '../../apps/broker/core/rotation/rotation.js';
import { Rejections } from '../../apps/broker/core/tokens/rejections.js';
import { TokenReader } from '../../apps/broker/core/tokens/token-reader.js';
import { LoginBudgetSettings } from '../../apps/broker/settings/login-budget-settings.js';
import { RenewalSettings } from '../../apps/broker/settings/renewal-settings.js';
import { basicCredentialsOf } from '../../apps/sandbox/exchange.js';
import { ABSENT, VersionConflictError } from '../../libs/credentials/credential-store.js';
import { MoexClient } from '../../libs/moex/moex-client.js';
import { MoexSettings } from '../../libs/moex/moex-settings.js';
import { StepFailure } from '../../libs/moex/step-failure.js';
import { sleep } from '../../libs/runtime/clock.js';
import { createLogger } from '../../libs/telemetry/logger.js';
import { MemoryTokenStore } from '../../libs/token-store/memory-token-store.js';
import { ManualClock } from '../support/manual-clock.js';
import { credentialsOf } from '../support/site.js';

export interface Answer {
  status: number;
  headers?: Record<string, string | string[]>;
  body?: string;
}

export const CHALLENGE: Answer = { status: 401, headers: { 'www-authenticate': 'Basic' } };
export const EDGE: Answer = { status: 403, headers: { 'content-type': 'text/html' } };

/** MOEX and the signer, as a test can set them from one moment to the next. */
export class SimulatedMoex {
  password = 'right';
  refusal = CHALLENGE;
  control = CHALLENGE;
  /** Answers every request to Passport, before any password is looked at. */
  edge?: Answer;
  down?: 'signer' | 'token';
  /** Answers every request to the token endpoint. */
  tokenEdge?: Answer;
  hangsFor: (login: string) => boolean = () => false;
  /** Answers a good token request. */
  grant = () => ({
    access_token: `token-${this.logins.length}-${this.tokenRequests}`,
    expires_in: 3600,
  });
  acceptsPassportToken: (token: string) => boolean = () => true;
  tokenRequests = 0;
  /** Every request with a password. `ok` is absent if Passport never looked at it. */
  readonly logins: { login: string; atMs: number; ok?: boolean }[] = [];

  constructor(private readonly clock: ManualClock) {}

  sign = () =>
    this.down === 'signer'
      ? Promise.reject(new StepFailure('signer', 'passing', 'The signer is down.'))
      : Promise.resolve(Buffer.from('signature'));

  async answer(request: any): Promise<Answer> {
    if (request.method === 'POST') return this.token(new URLSearchParams(request.body));
    const sent = basicCredentialsOf(request);
    if (!sent) return this.edge ?? this.control;
    if (this.hangsFor(sent.login)) {
      await sleep(this.clock, request.timeoutMs);
      return { status: 504 };
    }
    const ok = this.edge ? undefined : sent.password === this.password;
    const count = this.logins.push({ login: sent.login, atMs: this.clock.monotonicMs(), ok });
    const login = { status: 200, headers: { 'set-cookie': [`MicexPassportCert=login-${count}`] } };
    return this.edge ?? (ok ? login : this.refusal);
  }

  private token(form: URLSearchParams): Answer {
    if (this.down === 'token') return { status: 503 };
    if (this.tokenEdge) return this.tokenEdge;
    const passportToken = form.get('certificate');
    if (!passportToken || !this.acceptsPassportToken(passportToken)) return { status: 403 };
    this.tokenRequests += 1;
    return { status: 200, body: JSON.stringify(this.grant()) };
  }
}

function memoryStore() {
  const [accounts, notes] = [new Map<string, any>(), new Map<string, any>()];
  const write = (map: Map<string, any>, name: string, value: object, expected: number) => {
    if ((map.get(name)?.version ?? ABSENT) !== expected)
      return Promise.reject(new VersionConflictError(name));
    map.set(name, { ...value, version: expected + 1 });
    return Promise.resolve(expected + 1);
  };
  return {
    verify: () => Promise.resolve(),
    checkWritable: () => Promise.resolve(),
    list: () => Promise.resolve([...accounts.values()]),
    read: (id: string) => Promise.resolve(accounts.get(id)),
    write: (id: string, credentials: object, version: number) =>
      write(accounts, id, { id, credentials }, version),
    listNotes: () => Promise.resolve([...notes.keys()]),
    readNote: (name: string) => Promise.resolve(notes.get(name)),
    writeNote: (name: string, fields: object, version: number) =>
      write(notes, name, { fields }, version),
  };
}

/** `logins` gives each account's login. All have the password "right". */
export async function simulate(
  logins: Record<string, string>,
  budget: Partial<LoginBudgetSettings> = {},
) {
  const clock = new ManualClock();
  const moex = new SimulatedMoex(clock);
  const store = memoryStore();
  for (const [id, login] of Object.entries(logins))
    await store.write(id, { ...credentialsOf(id), login, password: 'right' }, ABSENT);

  const urls = { passportUrl: 'https://passport.test/', tokenUrl: 'https://token.test/' };
  const settings: any = {
    moex: Object.assign(new MoexSettings(), urls),
    loginBudget: Object.assign(new LoginBudgetSettings(), budget),
    renewal: new RenewalSettings(),
    credentials: { refreshSeconds: 30 },
    limits: { waitSeconds: 15, waitingReaders: 100 },
  };

  /** Runs a call to its end, moving the clock only if it waits. Gives its error in place of throwing. */
  async function settle<T>(call: Promise<T>): Promise<T | Error> {
    let result: [T | Error] | undefined;
    void call.then(
      (value) => (result = [value]),
      (error: unknown) => (result = [error as Error]),
    );
    await clock.advance(0);
    while (!result) await clock.advance(50);
    return result[0];
  }

  async function start() {
    const logger = createLogger('silent');
    const client = new MoexClient(settings.moex, moex, clock);
    client.http.send = async (request) => {
      const { status, headers = {}, body = '' } = await moex.answer(request);
      return { status, headers, body: Buffer.from(body) };
    };
    const credentialStore = new CredentialStoreClient(store as any, clock, logger);
    const tokenStore = new MemoryTokenStore(clock);
    const listeners: any[] = [];
    Object.assign(tokenStore, { listen: (listener: unknown) => listeners.push(listener) });
    const parts = { clock, logger, moex: client, credentialStore, tokenStore };
    const app = await NestFactory.createApplicationContext(CoreModule.forRoot(settings, parts), {
      logger: false,
      abortOnError: false,
    } as any);
    const loops = [app.get(Startup), app.get(RenewalScheduler)];
    for (const loop of loops) await loop.start();
    const account = (id: string) => app.get(AccountRegistry).get(id);
    const actor = { consumer: 'test', serial: '1', request_id: 'test' };
    return {
      stop: () => loops.forEach((loop) => void loop.stop()),
      hear: (message: string) => listeners.forEach((each) => each.onAnnouncement(message)),
      isRefusingEveryone: () => app.get(PassportControl).isRefusingEveryone,
      status: (id = 'a') => statusOf(account(id), app.get(AccountStates)),
      read: (id = 'a', minTtlMs = 0): Promise<any> =>
        settle(app.get(TokenReader).read(id, { minTtlMs })),
      report: (tokenId: string, id = 'a') =>
        settle(app.get(Rejections).replace(id, { tokenId }, actor)),
      renew: (purpose: 'resume' | 'forced', id = 'a') =>
        settle(app.get(Renewer).renewNow(account(id), purpose, 'test')),
      rotate: (password: string, verify: boolean, id = 'a') =>
        settle(
          app
            .get(Rotation)
            .change({ id, fields: { password }, partial: true, verify, requestId: 'test' }),
        ),
    };
  }

  return { clock, moex, store, start, pass: (seconds: number) => clock.advance(seconds * 1000) };
}
