#!/usr/bin/env bash
# Prints the time and peak memory of large sweeps, and of refusals past each limit.
# Usage: measure.sh SDMC. It needs GNU time, and 1 GB of scratch space.
set -euo pipefail
sdmc=$(realpath "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# Arguments: the paths, the product's own keys, and the sweep's.
job() {
    cat >job.toml <<END
model = { kind = "black-scholes", spot = 100, vol = 0.2, rate = 0.05 }
product = { side = "call", strike = 100, maturity = 1, $2 }
database = { paths = $1 }
sweep = { $3 }
END
}

book() {
    awk -v rows="$1" 'BEGIN {
        print "id,desk,strike,vol"
        for (i = 0; i < rows; i++)
            printf "T%08d,London,%.2f,%.6f\n", i, 80 + i % 4001 / 100, 0.1 + 0.2 * i / rows
    }' >book.csv
}

# Arguments: the case's name, and the command.
measure() {
    rm -rf sdmc-store
    env time -q -o used -f '%x %e %M' "$sdmc" "$2" job.toml >/dev/null 2>&1 || true
    awk -v name="$1" '{ printf "%-36s exit %d %7.2f s %6.0f MiB\n", name, $1, $2, $3 / 1024 }' used
}

european='kind = "european"'
for points in 100000 1000000; do
    vols="{ from = 0.1, to = 0.3, points = $((points / 1000)) }"
    job 1024 "$european" "grid.vol = $vols, grid.strike = { from = 80, to = 120, points = 1000 }"
    measure "a grid of $points" run
    book "$points"
    job 1024 "$european" 'scenarios = "book.csv"'
    measure "a book of $points" run
done

job 2e12 "$european" ''
measure "2e12 paths" check
job 1024 'kind = "asian", fixings = 1e9' ''
measure "1e9 fixings" check
for dates in 100000 4000000; do
    job 1024 "kind = \"asian\", fixing_times = [$(seq -s, -f '%.0f' "$dates" | cut -c-15000000)]" ''
    measure "a list of up to $dates dates" check
done
job 1024 "$european" 'grid.vol = { from = 0.1, to = 0.3, points = 1e7 }, grid.spot = [1, 2]'
measure "a grid of 2e7" check
job 1024 "$european" 'scenarios = "book.csv"'
book 10000001
measure "a book of 10000001" check
truncate -s 2G book.csv
measure "a book of 2 GiB" check
