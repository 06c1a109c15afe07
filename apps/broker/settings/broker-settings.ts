import { ListenSettings, PORT_RANGE, ServerLimits } from '#libs/api-server/server-settings.js';
import { AuditSettings } from '#libs/audit/audit-settings.js';
import { loadSettings } from '#libs/config/load-settings.js';
import { integer, number, section, sectionList, type CrossChecked } from '#libs/config/setting.js';
import { STORE_VARIANTS, type StoreSettings } from '#libs/credentials/store-settings.js';
import { MoexSettings } from '#libs/moex/moex-settings.js';
import { SIGNER_VARIANTS, type SignerClientSettings } from '#libs/signing/signer-settings.js';
import { LogSettings } from '#libs/telemetry/logger.js';
import { issuerMistakes } from '#libs/tls/named-issuer.js';
import { ServerTlsSettings } from '#libs/tls/server-tls.js';
import { RedisSettings } from '#libs/token-store/redis/redis-settings.js';
import { Consumer } from './consumer.js';
import { EventSettings } from './event-settings.js';
import { GatewaySettings } from './gateway-settings.js';
import { LoginBudgetSettings } from './login-budget-settings.js';
import { RenewalSettings } from './renewal-settings.js';

export const ENVIRONMENT_PREFIX = 'MOEX_BROKER';

class ApiListenSettings extends ListenSettings {
  @integer('The port. 0 takes a free one.', PORT_RANGE)
  override port = 8443;
}

class OpsListenSettings extends ListenSettings {
  @integer('The port. 0 takes a free one.', PORT_RANGE)
  override port = 9464;
}

class BrokerLimits extends ServerLimits {
  @integer('Requests that may wait for a renewal at one time. One more is 503.', { min: 1 })
  waitingReaders = 2000;

  @number('How long a request waits for a renewal before it gets 503.', { min: 0.1, max: 300 })
  waitSeconds = 15;

  @number('Requests a second, per consumer and replica, that can reach MOEX. More is 429.', {
    min: 0.01,
  })
  upstreamPerSecond = 100;

  @integer('How many such requests a consumer may make at once, after a rest.', { min: 1 })
  upstreamBurst = 500;
}

export class BrokerSettings implements CrossChecked {
  @section('The API port, which speaks mTLS.', ApiListenSettings)
  listen = new ApiListenSettings();

  @section('The plain-HTTP port for metrics, probes and the status page.', OpsListenSettings)
  ops = new OpsListenSettings();

  @section(
    "The API port's certificates. They are reloaded when the files change.",
    ServerTlsSettings,
  )
  tls!: ServerTlsSettings;

  @section('The MOEX environment.', MoexSettings)
  moex!: MoexSettings;

  @section('The service that makes GOST signatures.', SIGNER_VARIANTS)
  signer!: SignerClientSettings;

  @section('Where the accounts are kept.', STORE_VARIANTS)
  credentials!: StoreSettings;

  @section('Redis, which replicas share. Without it, run one replica only.', RedisSettings, {
    optional: true,
  })
  redis?: RedisSettings;

  @sectionList('Who may do what. The list is reloaded when the file changes.', Consumer)
  consumers!: Consumer[];

  @section('How tokens are renewed.', RenewalSettings)
  renewal = new RenewalSettings();

  @section('How often a refused password may be tried.', LoginBudgetSettings)
  loginBudget = new LoginBudgetSettings();

  @section('Limits on the API port.', BrokerLimits)
  limits = new BrokerLimits();

  @section('Calls to MOEX through the broker. `moex.apiUrl` turns them on.', GatewaySettings)
  gateway = new GatewaySettings();

  @section('Streams of token events.', EventSettings)
  events = new EventSettings();

  @section('The audit trail.', AuditSettings)
  audit = new AuditSettings();

  @section('The log.', LogSettings)
  log = new LogSettings();

  mistakes(): [string, string][] {
    const clash =
      this.ops.port === this.listen.port &&
      this.ops.port !== 0 &&
      this.ops.host === this.listen.host;
    const found = issuerMistakes('consumers', this.consumers, this.tls);
    if (clash) found.push(['ops.port', 'is the same as listen.port. Choose another.']);
    if (/[?#]/.test(this.moex.apiUrl ?? ''))
      found.push(['moex.apiUrl', 'has a query or a fragment. End it with the path.']);
    return found;
  }
}

export function loadBrokerSettings(file: string, environment?: NodeJS.ProcessEnv): BrokerSettings {
  return loadSettings(BrokerSettings, file, ENVIRONMENT_PREFIX, environment);
}
