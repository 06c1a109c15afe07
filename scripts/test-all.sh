#!/usr/bin/env bash
# From a fresh clone to a test run. Arguments go to Jest.
set -euo pipefail
cd "$(dirname "$0")/.."

# First, because the PKCS#11 module is compiled during "npm ci".
bash scripts/install-test-tools.sh
# node-gyp would otherwise download the headers that Node came with.
prefix=$(node -p 'path.resolve(process.execPath, "../..")')
headers=()
if [ -e "$prefix/include/node/node_api.h" ]; then headers=("npm_config_nodedir=$prefix"); fi
env "${headers[@]}" npm ci --include=dev --no-audit --no-fund
bash scripts/install-conda-tools.sh
npm test -- "$@"
