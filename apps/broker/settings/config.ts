import type { DynamicModule } from '@nestjs/common';
import { ConfigModule, getConfigToken, registerAs } from '@nestjs/config';
import type { BrokerSettings } from './broker-settings.js';

type Section = Exclude<keyof BrokerSettings, 'mistakes'>;
type Namespace<S extends Section> = ((settings: BrokerSettings) => BrokerSettings[S]) & {
  KEY: string;
};

const sections: Section[] = [];

/** As `registerAs` gives, but the value comes with each broker, since one process may run several. */
function namespace<S extends Section>(section: S): Namespace<S> {
  sections.push(section);
  return Object.assign((settings: BrokerSettings) => settings[section], {
    KEY: getConfigToken(section),
  });
}

export const credentialsConfig = namespace('credentials');
export const eventsConfig = namespace('events');
export const gatewayConfig = namespace('gateway');
export const limitsConfig = namespace('limits');
export const loginBudgetConfig = namespace('loginBudget');
export const moexConfig = namespace('moex');
export const redisConfig = namespace('redis');
export const renewalConfig = namespace('renewal');

/** The environment is already laid over these settings, and checked with them. */
export function configModule(settings: BrokerSettings): Promise<DynamicModule> {
  const load = sections.map((section) => registerAs(section, () => settings[section] as object));
  return ConfigModule.forRoot({ isGlobal: true, ignoreEnvFile: true, skipProcessEnv: true, load });
}
