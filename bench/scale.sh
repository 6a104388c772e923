#!/usr/bin/env bash
# Builds and sweeps one-step databases of growing size. For each it prints the stages' times, requests
# and bytes, the peak memory, and what is left in the store.
# Usage: scale.sh SDMC STORE PATHS... It needs GNU time, and 42 bytes a path in a new STORE.
# SAMPLES sets the size of the sample. Under .ci/with-s3, a STORE in s3://sdmc is on its server.
set -euo pipefail
sdmc=$1 store=$2
shift 2
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

if [ -n "${SDMC_TEST_S3:-}" ]; then
    unset "${!AWS_@}"
    export AWS_ENDPOINT_URL=$SDMC_TEST_S3 AWS_ACCESS_KEY_ID=test-key AWS_SECRET_ACCESS_KEY=test-secret
fi

for paths in "$@"; do
    cat >"$scratch/job.toml" <<END
model = { kind = "black-scholes", spot = 50, vol = 0.2, rate = 0.05 }
product = { kind = "european", side = "call", strike = 50, maturity = 1 }
database = { paths = $paths }
sweep = { estimator = "stratified", samples = ${SAMPLES:-16384}, grid = { strike = [45, 55] } }
END
    echo "$paths paths"
    env time -f '%e s, %M KiB at most' "$sdmc" run "$scratch/job.toml" --store "$store/$paths" \
        --out "$scratch/results.parquet" --log-level debug 2>&1 | grep -E ' done in | reads of |KiB at most'
    "$sdmc" inspect --store "$store/$paths" --json | grep -m 1 '"bytes"'
    "$sdmc" gc --store "$store/$paths" --older-than 0s --grace 0s --delete >/dev/null
done
