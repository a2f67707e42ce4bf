#!/bin/sh
# Installs those of the named Debian packages that are missing, and says which.
# Usage: scripts/install-packages.sh PACKAGE:PROGRAM...   A package counts as present if its program is.
set -eu
PATH="$PATH:/usr/sbin:/sbin"

missing=""
for entry in "$@"; do
  command -v "${entry#*:}" > /dev/null || missing="$missing ${entry%%:*}"
done
[ -n "$missing" ] || exit 0

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

echo "Installing missing packages:$missing"
as_root apt-get update -qq
# shellcheck disable=SC2086 # One word for each package.
as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing > /dev/null
