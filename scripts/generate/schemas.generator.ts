import { jsonSchemaOf } from '#libs/config/json-schema.js';
import { PROGRAMS } from '../../apps/cli/check/programs.js';
import type { Generate } from './main.js';

export const generate: Generate = () =>
  Object.fromEntries(
    Object.values(PROGRAMS).map(({ name, command, settings }) => [
      `schemas/${name}.schema.json`,
      JSON.stringify(jsonSchemaOf(settings, `The configuration of "moex-token-broker ${command}"`)),
    ]),
  );
