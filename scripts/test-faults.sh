#!/usr/bin/env bash
# The long fault suite: test/faults in its long form, and every *.long.spec.ts but the image's build.
# Arguments go to Jest, so a name such as "partitions" or --shard=1/3 runs a part.
set -euo pipefail
cd "$(dirname "$0")/.."

# Chosen here, so that every file of the run has the same one.
export FAULT_SUITE=long FAULT_SEED=${FAULT_SEED:-$RANDOM$RANDOM}
trap 'echo "FAULT_SEED=$FAULT_SEED repeats this run."' EXIT

npm run --silent build
npx jest --testMatch '**/test/faults/**/*.spec.ts' '**/!(image-build).long.spec.ts' --verbose "$@"
