import { PROGRAMS } from '../../apps/cli/check/programs.js';
import type { Generate } from './main.js';
import { settingsReference } from './settings-reference.js';

const ENVIRONMENT_PREFIX = PROGRAMS.broker.environmentPrefix;
const SIGNER_ENVIRONMENT_PREFIX = PROGRAMS.signer.environmentPrefix;

const INTRODUCTION = `# Configuration

<!-- Generated from the settings classes by "npm run generate". Edit those, not this page. -->

Every setting of the [broker](#broker), the [signer](#signer) and the [sandbox](#sandbox).
[\`init\`](commands.md#init) writes whole examples, and [\`check\`](commands.md#check) checks a file and
describes the JSON Schemas for editors.

- The file is YAML or JSON, in UTF-8, UTF-16 or Windows-1251. A secret with Russian letters must be
  in UTF-8 or UTF-16. A value stays as typed: \`007123\` keeps its zeros.
- A relative path starts at the file's folder. A single value counts as a list of one.
- An unknown key is an error. Start-up lists every mistake at once.
- A secret is given in place, or in a file through its \`…File\` form. The file holds one line, and a
  line end after it is dropped.

## Environment

A variable overrides the file. Its name is the prefix and the setting's path, joined by **two**
underscores. Within a part, case and single underscores do not matter. An empty value unsets.

| To set | Variable |
| --- | --- |
| \`moex.tokenUrl\` | \`${ENVIRONMENT_PREFIX}__MOEX__TOKEN_URL=https://…\` |
| A secret, from a file | \`${ENVIRONMENT_PREFIX}__REDIS__PASSWORD_FILE=/run/secrets/redis\` |
| In a list's first item | \`${ENVIRONMENT_PREFIX}__CONSUMERS__0__NAME=risk-engine\` |
| Under a name of yours | \`${SIGNER_ENVIRONMENT_PREFIX}__KEYS__DESK_A__PROFILE=DeskA\` |
| A whole list or section | \`${ENVIRONMENT_PREFIX}__REDIS='{"url":"redis://redis.internal"}'\` |
`;

export const generate: Generate = () => ({
  'docs/configuration.md': [
    INTRODUCTION,
    ...Object.values(PROGRAMS).flatMap(({ name, command, environmentPrefix, settings }) => [
      `## ${name.charAt(0).toUpperCase()}${name.slice(1)}`,
      `Read by \`moex-token-broker ${command} --config FILE\`.`,
      ...settingsReference(settings, environmentPrefix),
    ]),
  ].join('\n\n'),
});
