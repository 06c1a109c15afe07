#!/usr/bin/env bash
# From a fresh clone to a test run. Arguments go to Jest.
set -euo pipefail
cd "$(dirname "$0")/.."

# First, because the PKCS#11 module is compiled during "npm ci".
bash scripts/install-test-tools.sh
npm ci --include=dev --no-audit --no-fund
bash scripts/install-conda-tools.sh
npm test -- "$@"
