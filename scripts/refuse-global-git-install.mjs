// To build a Git dependency, npm runs "npm install" in a temporary clone. Under --global, that
// installs no build tools, and leaves a link to the clone, which is then deleted.
import { existsSync } from 'node:fs';

const { npm_config_global: global, npm_config_location: location } = process.env;

if ((global === 'true' || location === 'global') && !existsSync('node_modules/typescript')) {
  console.error(`npm cannot build a package that it installs globally from a Git URL or a fresh clone.
Pack it first, with the same URL, and install the tarball:

  npm pack URL
  npm install --global ./moex-token-broker-*.tgz
`);
  process.exit(1);
}
