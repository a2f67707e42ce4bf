#!/bin/sh
# Usage: scripts/test.sh [--quick] [ARGUMENTS OF THE TEST RUNNER], as in: scripts/test.sh --quick -class '*RestoreTests'
# With --quick, runs the tests that need no root, no server and no tool but GNU tar, and installs nothing.
# Without it, runs all tests, the end-to-end ones on the published program. They start a private dockerd, and so run as root.
set -eu
cd "$(dirname "$0")/.."
PATH="$PATH:/usr/sbin:/sbin"

install_tools() {
  scripts/install-packages.sh acl:setfacl age:age attr:getfattr awscli:aws borgbackup:borg btrfs-progs:mkfs.btrfs busybox-static:busybox \
    bindfs:bindfs exfat-fuse:mount.exfat-fuse exfatprogs:mkfs.exfat \
    bzip2:bzip2 chromium:chromium influxdb:influxd nginx-light:nginx prometheus:promtool python3:python3 xz-utils:xz \
    curl:curl docker.io:dockerd docker-compose:docker-compose e2fsprogs:mkfs.ext4 gnupg:gpg iproute2:ip mariadb-server:mariadbd \
    mosquitto:mosquitto mosquitto-clients:mosquitto_sub openssh-client:ssh openssh-server:sshd openssl:openssl p7zip-full:7z \
    procps:pkill rclone:rclone restic:restic rsync:rsync sqlite3:sqlite3 tmux:tmux xfsprogs:mkfs.xfs zstd:zstd \
    fish:fish git:git systemd:systemd-analyze zsh:zsh
  [ -e /usr/share/zoneinfo/Europe/Dublin ] || scripts/install-packages.sh tzdata:tzdata
  /usr/bin/python3 -c 'import aiosmtpd' 2> /dev/null || scripts/install-packages.sh python3-aiosmtpd:python3-aiosmtpd
  /usr/bin/python3 -c 'import cryptography' 2> /dev/null || scripts/install-packages.sh python3-cryptography:python3-cryptography
  ls /usr/lib/postgresql/*/bin/postgres > /dev/null 2>&1 || scripts/install-packages.sh postgresql:postgres

  # Debian 12 has no package of the S3 server.
  PATH="$PATH:$PWD/artifacts/moto/bin"
  if ! command -v moto_server > /dev/null; then
    scripts/install-packages.sh python3-virtualenv:virtualenv
    virtualenv --quiet artifacts/moto
    artifacts/moto/bin/pip install --quiet 'moto[server]==5.2.1'
  fi

  # Nor has it MongoDB, which conda-forge builds for x86-64.
  if [ ! -x artifacts/mongodb/bin/mongod ] && [ "$(uname -m)" = x86_64 ] && command -v micromamba > /dev/null; then
    micromamba create --quiet --yes --prefix "$PWD/artifacts/mongodb" --override-channels --channel conda-forge mongodb=8 mongo-tools pymongo
  fi

  # The same goes for MinIO, and for a restic that has --skip-if-unchanged.
  if [ ! -x artifacts/tools/bin/minio ] && [ "$(uname -m)" = x86_64 ] && command -v micromamba > /dev/null; then
    micromamba create --quiet --yes --prefix "$PWD/artifacts/tools" --override-channels --channel conda-forge \
      minio-server minio-client 'restic>=0.17'
  fi
}

sudo=""
left_out=""
if [ "${1-}" = --quick ]; then
  shift
  suites=Unit
  set -- -trait- Quick=No "$@"
  : "${VBACKUP_FUZZ_SECONDS:=0}" "${VBACKUP_CASES_PERCENT:=20}"
  dotnet build tests/Unit --configuration Release --nologo --verbosity quiet
else
  suites="Unit EndToEnd"
  install_tools
  if [ ! -x artifacts/mongodb/bin/mongod ]; then
    set -- -trait- Needs=MongoDB "$@"
    left_out=". MongoDB was tested against a stand-in only: the real one takes micromamba on x86-64"
  fi
  if [ ! -x artifacts/tools/bin/minio ]; then
    set -- -trait- Needs=conda-forge "$@"
    left_out="$left_out. The tests with MinIO and a recent restic were left out: they take micromamba on x86-64"
  fi

  scripts/publish.sh
  dotnet build --configuration Release --nologo --verbosity quiet
  scripts/package.sh tool
  [ "$(id -u)" = 0 ] || sudo=sudo
fi

results=artifacts/test-results
rm -rf "$results"
mkdir -p "$results"

count() {
  sed -n "s/.*<assembly [^>]* $1=\"\([0-9]*\)\".*/\1/p" "$results/$suite.xml" 2> /dev/null | grep .
}

run() {
  suite=$1
  shift
  $sudo env PATH="$PATH" NUGET_PACKAGES="${NUGET_PACKAGES:-$HOME/.nuget/packages}" VBACKUP_PROGRAM="$PWD/artifacts/vbackup/vbackup" \
    VBACKUP_KILLS="${VBACKUP_KILLS-}" VBACKUP_SEED="${VBACKUP_SEED-}" VBACKUP_KILL_LOG="${VBACKUP_KILL_LOG-}" \
    VBACKUP_FUZZ_SECONDS="${VBACKUP_FUZZ_SECONDS-}" VBACKUP_CASES_PERCENT="${VBACKUP_CASES_PERCENT-}" \
    VBACKUP_FRESH_PROCESSES="${VBACKUP_FRESH_PROCESSES-}" \
    dotnet "tests/$suite/bin/Release/net10.0/VBackup.Tests.$suite.dll" -noLogo -failSkips -xml "$results/$suite.xml" "$@" \
    || touch "$results/$suite.failed"
}

started=$(date +%s)
# The suites run side by side, so sudo asks for the password before they start.
$sudo true
if [ "$suites" = Unit ]; then
  run Unit "$@"
else
  run Unit "$@" &
  run EndToEnd "$@"
  wait
fi
seconds=$(($(date +%s) - started))

passed=0
failed=0
for suite in $suites; do
  passed=$((passed + $(count passed || echo 0)))
  failures=$(count failed || echo 1)

  # A runner that broke outside any test is a failure too.
  [ ! -e "$results/$suite.failed" ] || [ "$failures" != 0 ] || failures=1
  failed=$((failed + failures))
done

echo "$passed passed, $failed failed in $seconds s$left_out"
[ "$failed" = 0 ] && [ "$passed" != 0 ]
