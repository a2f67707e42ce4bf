#!/bin/sh
# Writes a self-contained ReadyToRun build, by default for this machine and to artifacts/vbackup/.
# Usage: scripts/publish.sh [linux-x64|linux-arm64 [FOLDER]]
set -eu
cd "$(dirname "$0")/.."

case "$(uname -m)" in
  aarch64 | arm64) native=linux-arm64 ;;
  *) native=linux-x64 ;;
esac

output=${2:-artifacts/vbackup}
[ -n "${2-}" ] || rm -rf "$output"
# Compiled as one composite, the assemblies leave a quarter as many methods to the JIT at each start.
dotnet publish src/Cli --configuration Release --runtime "${1:-$native}" --self-contained --output "$output" \
  --nologo --verbosity quiet -p:PublishReadyToRun=true -p:PublishReadyToRunComposite=true
# As root, vbackup refuses a plugin that others can write to.
chmod -R a+rX,go-w "$output"
echo "Published $output/vbackup"
