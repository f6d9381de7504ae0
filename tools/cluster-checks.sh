# shellcheck shell=bash
# What check-slurm and check-hosts share. Sourcing it sets $root to the checkout.
# shellcheck source=tools/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"

# Sets $LES from LES_BINARY, or builds build/les.
find_program() {
  [ -n "${LES_BINARY:-}" ] || { install_packages build && build_program; }
  LES=$(realpath "${LES_BINARY:-$root/build/les}")
  export LES
}

# wait_until SECONDS WHAT COMMAND...
wait_until() {
  local deadline=$((SECONDS + $1))
  until "${@:3}"; do
    [ $SECONDS -lt $deadline ] || fail "gave up waiting for $2"
    sleep 0.05
  done
}

has_saved_work() { [ -n "$(find "$1.checkpoint" -size +1000c 2>/dev/null)" ]; }

# write_wide_data NAME FEATURES [binomial] writes NAME.csv, of 200 rows, and NAME.groups.csv.
write_wide_data() {
  awk -v n=200 -v p="$2" -v family="${3:-}" -v groups="$1.groups.csv" 'BEGIN {
    srand(1); print "feature,group" > groups
    for (j = 0; j < p; j++) { printf "x%d,", j; print "x" j ",g" int(j / 10) > groups }
    print "y"
    for (i = 0; i < n; i++) {
      y = rand() - 0.5
      for (j = 0; j < p; j++) { x = rand(); if (j % (p / 4) < 3) y += x - 0.5; printf "%.4f,", x }
      print (family == "binomial" ? (y > 0) : y)
    }
  }' >"$1.csv"
}
