#!/bin/sh
# Builds one package, with the shipped plugins inside, into artifacts/packages/.
set -eu
umask 022

usage() {
  echo "Usage: scripts/package.sh tool|archive|deb|image [--runtime linux-x64|linux-arm64] [--from PUBLISHED_FOLDER] [--output FOLDER]" >&2
  exit 1
}

root=$(cd "$(dirname "$0")/.." && pwd)
version=$(sed -n 's|.*<Version>\(.*\)</Version>.*|\1|p' "$root/Directory.Build.props")
output=$root/artifacts/packages
published=""
case "$(uname -m)" in
  aarch64 | arm64) runtime=linux-arm64 ;;
  *) runtime=linux-x64 ;;
esac

[ $# -gt 0 ] || usage
kind=$1
shift
while [ $# -gt 0 ]; do
  [ $# -gt 1 ] || usage
  case "$1" in
    --runtime) runtime=$2 ;;
    --from) published=$2 ;;
    --output) output=$2 ;;
    *) usage ;;
  esac
  shift 2
done

case "$runtime" in
  linux-x64) architecture=amd64 ;;
  linux-arm64) architecture=arm64 ;;
  *) usage ;;
esac

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$output"

put_program_into() {
  mkdir -p "$1"
  if [ -n "$published" ]; then cp -R "$published/." "$1"; else "$root/scripts/publish.sh" "$runtime" "$1" > /dev/null; fi
}

put_manual_into() {
  mkdir -p "$1"
  cp -R "$root/README.md" "$root/docs" "$1"
}

build_tool() {
  built=$output/vbackup.$version.nupkg
  dotnet restore "$root/src/Cli" --verbosity quiet
  # With runtimes named, the SDK would make a package for each. The restore needs them for the lock files.
  dotnet pack "$root/src/Cli" --configuration Release --no-restore --output "$output" --nologo --verbosity quiet -p:RuntimeIdentifiers=
}

build_archive() {
  built=$output/vbackup-$version-$runtime.tar.gz
  put_program_into "$work/vbackup"
  put_manual_into "$work/vbackup"
  cp -R "$root/packaging/systemd" "$work/vbackup"
  tar --create --gzip --file "$built" --owner 0 --group 0 --numeric-owner --directory "$work" vbackup
}

build_deb() {
  built=$output/vbackup_${version}_$architecture.deb
  usr=$work/deb/usr
  put_program_into "$usr/lib/vbackup"
  put_manual_into "$usr/share/doc/vbackup"
  mkdir "$usr/bin"
  ln -s ../lib/vbackup/vbackup "$usr/bin/vbackup"
  install -D -m 644 -t "$usr/lib/systemd/system" "$root"/packaging/systemd/*
  completion=$root/src/Cli/Commands/Completing/vbackup
  install -D -m 644 "$completion.bash" "$usr/share/bash-completion/completions/vbackup"
  install -D -m 644 "$completion.zsh" "$usr/share/zsh/vendor-completions/_vbackup"
  install -D -m 644 "$completion.fish" "$usr/share/fish/vendor_completions.d/vbackup.fish"
  for script in postinst prerm postrm; do
    install -D -m 755 "$root/packaging/debian/$script" "$work/deb/DEBIAN/$script"
  done
  sed "s/@VERSION@/$version/; s/@ARCHITECTURE@/$architecture/; s/@SIZE@/$(du -sk "$usr" | cut -f1)/" \
    "$root/packaging/debian/control" > "$work/deb/DEBIAN/control"
  dpkg-deb --root-owner-group -Zzstd -z3 --build "$work/deb" "$built" > /dev/null
}

build_image() {
  build_deb
  mkdir "$work/image"
  cp "$root/packaging/docker/Dockerfile" "$work/image"
  cp "$built" "$work/image/vbackup.deb"
  built="the image vbackup:$version"
  docker build --platform "linux/$architecture" --network host --tag "vbackup:$version" --tag vbackup:latest "$work/image"
}

case "$kind" in
  tool | archive | deb | image) "build_$kind" ;;
  *) usage ;;
esac
echo "Built $built"
