import { Module, type DynamicModule } from '@nestjs/common';
import { MoexClient } from '#libs/moex/moex-client.js';
import type { Clock } from '#libs/runtime/clock.js';
import type { Logger } from '#libs/telemetry/logger.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import type { BrokerSettings } from '../settings/broker-settings.js';
import { configModule } from '../settings/config.js';
import { AccountLoader } from './accounts/account-loader.js';
import { AccountRegistry } from './accounts/account-registry.js';
import { AccountStates } from './accounts/account-states.js';
import { Pauses } from './accounts/pauses.js';
import { SharedAccounts } from './accounts/shared-accounts.js';
import { CacheKeys } from './credentials/cache-keys.js';
import { CredentialStoreClient } from './credentials/credential-store-client.js';
import { BrokerEvents } from './events.js';
import { FleetValues } from './fleet/fleet-values.js';
import { Leases } from './fleet/leases.js';
import { LogicalClock } from './fleet/logical-clock.js';
import { Reconciler } from './fleet/reconciler.js';
import { RecoveryCopy } from './fleet/recovery-copy.js';
import { Startup } from './fleet/startup.js';
import { CLOCK, LOGGER, TOKEN_STORE } from './injection-tokens.js';
import { ControlAnswers } from './logins/control-answers.js';
import { LoginAttempts } from './logins/login-attempts.js';
import { LoginLock } from './logins/login-lock.js';
import { PassportControl } from './logins/passport-control.js';
import { RefusalStore } from './logins/refusal-store.js';
import { TrialLogin } from './logins/trial-login.js';
import { RenewalRecorder } from './renewal/renewal-recorder.js';
import { RenewalScheduler } from './renewal/renewal-scheduler.js';
import { Renewer } from './renewal/renewer.js';
import { UnusedLogins } from './renewal/unused-logins.js';
import { PreCheck } from './rotation/pre-check.js';
import { Rotation } from './rotation/rotation.js';
import { Rejections } from './tokens/rejections.js';
import { TokenReader } from './tokens/token-reader.js';

/** All that touches the outside. Opened before Nest starts, so that a mistake ends in a plain message. */
export interface CoreDependencies {
  clock: Clock;
  logger: Logger;
  moex: MoexClient;
  credentialStore: CredentialStoreClient;
  cacheKeys?: CacheKeys;
  tokenStore: TokenStore;
}

const SERVICES = [
  AccountLoader,
  AccountRegistry,
  AccountStates,
  BrokerEvents,
  ControlAnswers,
  FleetValues,
  Leases,
  LogicalClock,
  LoginAttempts,
  LoginLock,
  PassportControl,
  Pauses,
  PreCheck,
  Reconciler,
  RecoveryCopy,
  RefusalStore,
  Rejections,
  RenewalRecorder,
  RenewalScheduler,
  Renewer,
  Rotation,
  SharedAccounts,
  Startup,
  TokenReader,
  TrialLogin,
  UnusedLogins,
];

/** Accounts, logins and renewals. Nothing runs until `Startup` and the scheduler are started. */
@Module({})
export class CoreModule {
  static forRoot(settings: BrokerSettings, dependencies: CoreDependencies): DynamicModule {
    const providers = [
      ...SERVICES,
      { provide: CLOCK, useValue: dependencies.clock },
      { provide: LOGGER, useValue: dependencies.logger },
      { provide: TOKEN_STORE, useValue: dependencies.tokenStore },
      { provide: CacheKeys, useFactory: () => dependencies.cacheKeys },
      { provide: CredentialStoreClient, useValue: dependencies.credentialStore },
      { provide: MoexClient, useValue: dependencies.moex },
    ];
    const imports = [configModule(settings)];
    return { module: CoreModule, global: true, imports, providers, exports: providers };
  }
}
