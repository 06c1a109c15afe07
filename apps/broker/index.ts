/** All that other apps may use of the broker. NestJS is loaded only by the calls that need it. */
import 'reflect-metadata';
import type * as broker from './broker.js';
import type * as diagnostics from './diagnostics.js';

export type { AccountStatus } from './core/accounts/account-status.js';
export { LeaseUnavailableError, LoginBudgetError, RefusingEveryoneError } from './core/errors.js';
export { lockInStore, whileLocked } from './core/fleet/store-lock.js';
export type { Block } from './core/logins/login-attempts.js';
export { loginKeyOf } from './core/logins/refusal-history.js';
export type { Diagnostics } from './diagnostics.js';
export {
  BrokerSettings,
  ENVIRONMENT_PREFIX,
  loadBrokerSettings,
} from './settings/broker-settings.js';
export { Consumer } from './settings/consumer.js';

export const startBroker: typeof broker.startBroker = async (...args) =>
  (await import('./broker.js')).startBroker(...args);

export const openDiagnostics: typeof diagnostics.openDiagnostics = async (...args) =>
  (await import('./diagnostics.js')).openDiagnostics(...args);
