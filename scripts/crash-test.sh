#!/bin/sh
# Runs the crash test with more kills than the suite does, and lists each in artifacts/kills.log.
# Usage: scripts/crash-test.sh [KILLS [SEED]]
set -eu
cd "$(dirname "$0")/.."

export VBACKUP_KILLS="${1:-1000}" VBACKUP_SEED="${2:-$(($(date +%s) % 1000000))}" VBACKUP_KILL_LOG="$PWD/artifacts/kills.log"
mkdir -p artifacts
: > "$VBACKUP_KILL_LOG"
echo "$VBACKUP_KILLS kills with the seed $VBACKUP_SEED"

status=0
scripts/test.sh -namespace VBackup.Tests.EndToEnd.Crashes || status=$?
echo "$(wc -l < "$VBACKUP_KILL_LOG") kills survived"
exit "$status"
