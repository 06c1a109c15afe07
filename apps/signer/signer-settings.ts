import { ListenSettings, ServerLimits } from '#libs/api-server/server-settings.js';
import { AuditSettings } from '#libs/audit/audit-settings.js';
import { section, sectionList, sectionMap, type CrossChecked } from '#libs/config/setting.js';
import { LogSettings } from '#libs/telemetry/logger.js';
import { issuerMistakes } from '#libs/tls/named-issuer.js';
import { ServerTlsSettings } from '#libs/tls/server-tls.js';
import { ClientSettings } from './clients.js';
import { ContentRule } from './content-rule.js';
import { KEY_VARIANTS, type KeySettings } from './keys/key-settings.js';

export const SIGNER_ENVIRONMENT_PREFIX = 'MOEX_SIGNER';

class SignerListenSettings extends ListenSettings {
  override port = 8444;
}

class SignerOpsSettings extends ListenSettings {
  override port = 9465;
}

export class SignerSettings implements CrossChecked {
  @section('Where the mTLS signing API listens.', SignerListenSettings)
  listen: ListenSettings = new SignerListenSettings();

  @section(
    'The plain-HTTP port for /metrics, /healthz and /readyz. Absent: none.',
    SignerOpsSettings,
    {
      optional: true,
    },
  )
  ops?: ListenSettings;

  @section(
    "The server's certificate, and the CA of its clients. Reloaded on change.",
    ServerTlsSettings,
  )
  tls!: ServerTlsSettings;

  @sectionMap("The signing keys, by the name in an account's signing_key.", KEY_VARIANTS)
  keys!: Map<string, KeySettings>;

  @sectionList('Who may sign, and with which keys. Reloaded on change.', ClientSettings)
  clients!: ClientSettings[];

  @section('What may be signed. The default admits what looks like a Passport token.', ContentRule)
  content: ContentRule = new ContentRule();

  @section('Limits on requests and connections.', ServerLimits)
  limits: ServerLimits = new ServerLimits();

  @section('The audit trail: a line for each signature and refusal.', AuditSettings)
  audit: AuditSettings = new AuditSettings();

  @section('The log.', LogSettings)
  log: LogSettings = new LogSettings();

  mistakes(): [string, string][] {
    if (this.keys.size === 0) return [['keys', 'is empty. Add a key.']];
    return issuerMistakes('clients', this.clients, this.tls);
  }
}
