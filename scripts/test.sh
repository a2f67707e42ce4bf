#!/bin/sh
# Runs all tests, the end-to-end ones on the published program. They start a private dockerd, and so run as root.
# Arguments go to the test runner, as in: scripts/test.sh -class '*RestoreTests'
set -eu
cd "$(dirname "$0")/.."
PATH="$PATH:/usr/sbin:/sbin"

scripts/install-packages.sh acl:setfacl age:age attr:getfattr awscli:aws borgbackup:borg btrfs-progs:mkfs.btrfs busybox-static:busybox \
  curl:curl docker.io:dockerd e2fsprogs:mkfs.ext4 gnupg:gpg iproute2:ip mosquitto:mosquitto mosquitto-clients:mosquitto_sub \
  openssh-client:ssh openssh-server:sshd openssl:openssl p7zip-full:7z procps:pkill restic:restic rsync:rsync sqlite3:sqlite3 \
  tmux:tmux xfsprogs:mkfs.xfs zstd:zstd
[ -e /usr/share/zoneinfo/Europe/Dublin ] || scripts/install-packages.sh tzdata:tzdata

# Debian 12 has no package of the S3 server.
PATH="$PATH:$PWD/artifacts/moto/bin"
if ! command -v moto_server > /dev/null; then
  scripts/install-packages.sh python3-virtualenv:virtualenv
  virtualenv --quiet artifacts/moto
  artifacts/moto/bin/pip install --quiet 'moto[server]==5.2.1'
fi

scripts/publish.sh
dotnet build --configuration Release --nologo --verbosity quiet

sudo=""
[ "$(id -u)" = 0 ] || sudo=sudo
results=artifacts/test-results
rm -rf "$results"
mkdir -p "$results"

count() {
  sed -n "s/.*<assembly [^>]* $1=\"\([0-9]*\)\".*/\1/p" "$results/$suite.xml" 2> /dev/null | grep .
}

passed=0
failed=0
for suite in Unit EndToEnd; do
  status=0
  $sudo env PATH="$PATH" VBACKUP_PROGRAM="$PWD/artifacts/vbackup/vbackup" \
    VBACKUP_KILLS="${VBACKUP_KILLS-}" VBACKUP_SEED="${VBACKUP_SEED-}" VBACKUP_KILL_LOG="${VBACKUP_KILL_LOG-}" \
    VBACKUP_FUZZ_SECONDS="${VBACKUP_FUZZ_SECONDS-}" \
    dotnet "tests/$suite/bin/Release/net10.0/VBackup.Tests.$suite.dll" -noLogo -failSkips -xml "$results/$suite.xml" "$@" || status=$?
  passed=$((passed + $(count passed || echo 0)))
  failures=$(count failed || echo 1)

  # A runner that broke outside any test is a failure too.
  [ "$status" = 0 ] || [ "$failures" != 0 ] || failures=1
  failed=$((failed + failures))
done

echo "$passed passed, $failed failed"
[ "$failed" = 0 ] && [ "$passed" != 0 ]
