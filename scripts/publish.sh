#!/bin/sh
# Writes a self-contained ReadyToRun build to artifacts/vbackup/.
# Usage: scripts/publish.sh [linux-x64|linux-arm64]
set -eu
cd "$(dirname "$0")/.."

case "$(uname -m)" in
  aarch64 | arm64) native=linux-arm64 ;;
  *) native=linux-x64 ;;
esac

rm -rf artifacts/vbackup
# Compiled as one composite, the assemblies leave a quarter as many methods to the JIT at each start.
dotnet publish src/Cli --configuration Release --runtime "${1:-$native}" --self-contained --output artifacts/vbackup \
  --nologo --verbosity quiet -p:PublishReadyToRun=true -p:PublishReadyToRunComposite=true \
  -p:PublishDocumentationFile=false -p:PublishReferencesDocumentationFiles=false
# As root, vbackup refuses a plugin that others can write to.
chmod -R go-w artifacts/vbackup
echo "Published artifacts/vbackup/vbackup"
