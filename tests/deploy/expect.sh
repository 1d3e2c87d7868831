# What the checks of scripts/check-deploy share.
# shellcheck shell=bash

trap 'echo "$0:$LINENO: failed: $BASH_COMMAND" >&2' ERR
set -Eeuo pipefail

# Runs a command until it succeeds, for up to a minute.
eventually() {
  local deadline=$((SECONDS + 60))
  until "$@" &>/dev/null; do
    ((SECONDS < deadline)) || { "$@" && return; return 1; }
    sleep 0.2
  done
}

refuses() {
  if "$@" &>/dev/null; then echo "This should have failed: $*" >&2 && return 1; fi
}

# Reads alarm events in words, and expects the two faults of the heated tank's scenario.
expect_tank_faults() {
  local events
  events=$(cat)
  grep 'raised at frame 30[0-9] .*sensor water_temp reads' <<<"$events"
  grep 'at frame 5[0-9][0-9] .*actuator heater' <<<"$events"
}

# diagnose_tank EXAMPLES [FLAG...]
diagnose_tank() {
  local tank=$1/heated-tank && shift
  faultline simulate "$tank/plant.yaml" "$tank/scenario.yaml" | faultline replay "$tank/plant.yaml" - "$@" |
    expect_tank_faults
}
