import type { SettingsClass } from '#libs/config/setting.js';
import { BrokerSettings, ENVIRONMENT_PREFIX } from '../../broker/index.js';
import { SANDBOX_ENVIRONMENT_PREFIX, SandboxSettings } from '../../sandbox/sandbox-settings.js';
import { SIGNER_ENVIRONMENT_PREFIX, SignerSettings } from '../../signer/signer-settings.js';

/** Something that runs from a configuration file. */
export interface Program {
  name: 'broker' | 'signer' | 'sandbox';
  command: string;
  environmentPrefix: string;
  settings: SettingsClass;
}

export const PROGRAMS = {
  broker: {
    name: 'broker',
    command: 'serve',
    environmentPrefix: ENVIRONMENT_PREFIX,
    settings: BrokerSettings,
  },
  signer: {
    name: 'signer',
    command: 'signer',
    environmentPrefix: SIGNER_ENVIRONMENT_PREFIX,
    settings: SignerSettings,
  },
  sandbox: {
    name: 'sandbox',
    command: 'sandbox',
    environmentPrefix: SANDBOX_ENVIRONMENT_PREFIX,
    settings: SandboxSettings,
  },
} satisfies Record<Program['name'], Program>;
