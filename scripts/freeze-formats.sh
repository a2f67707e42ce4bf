#!/bin/bash
# Keeps what this release writes as test data, which every later one has to open. Run it once for each release, as root.
# The files record their paths and their host, so all happens in /srv on a host called lab, in namespaces of its own.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
[ "${1-}" = inside ] || exec unshare --mount --uts "$0" inside

program=$root/artifacts/vbackup/vbackup
frozen=$root/tests/EndToEnd/Releases/$("$program" version | cut -d' ' -f2).tar.gz
[ ! -e "$frozen" ] || { echo "$frozen exists, and is never made again." >&2; exit 1; }

hostname lab
mount -t tmpfs -o mode=755 none /srv
cd /srv
export VBACKUP_CONFIG=/srv/etc/config.json HOME=/srv/home TZ=UTC DOCKER_HOST=unix:///srv/none.sock
umask 077

mkdir -p data/{sub,empty} second etc/volumes expected
echo first > data/note.txt
echo deep > "data/sub/it's here.txt"
ln -s note.txt data/link
chown 1234:5678 data/sub
echo other > second/other.txt

echo 'a key for test data' > etc/backup.key
echo '{ "save_dir": "../save", "no_docker": false }' > etc/config.json
echo '{ "DAILY": { "interval": "1d" }, "WEEKLY": { "interval": "7d" } }' > etc/timeframes.json
echo '[{ "type": "text-file", "path": "../steps.log" }]' > etc/reporting.json
echo '{ "check_every": "1h" }' > etc/service.json
"$program" init --source data --name first

key='"encryption_key": { "file": "backup.key" }'
frames='"timeframes": [{ "frame": "DAILY", "amount": 2 }]'
job() { echo "{ \"name\": \"$1\", \"source_path\": ${3:-\"../data\"}, $2 }" > "etc/volumes/$1.json"; }
to() { echo "\"sync\": { \"type\": \"local\", \"config\": { \"path\": \"../usb/$1\" }, \"interval\": { \"frame\": \"DAILY\" } }"; }
job archives "\"max_age\": \"2d\", \"backup\": { \"type\": \"tar-zstd\", \"config\": { $key }, $frames, \"drill\": { \"frame\": \"WEEKLY\" } }, $(to archives)"
job named "\"savedata_in_store\": true, \"backup\": { \"type\": \"tar7zip\", \"config\": { $key }, $frames }" \
  '[{ "path": "../data", "name": "data" }, { "path": "../second", "name": "second" }]'
job borg "\"backup\": { \"type\": \"borg\", \"config\": { $key, \"keep\": { \"secondly\": 2 } }, $frames }"
job restic "\"backup\": { \"type\": \"restic\", \"config\": { $key, \"keep\": { \"secondly\": 2 } }, $frames }"
job mirror "$(to mirror)"

"$program" run
cp -a data expected/older
echo second > data/note.txt
"$program" run --force
cp -a data expected/newer
timeout --preserve-status 5 "$program" serve

rm -rf home
mkdir -p "$(dirname "$frozen")"
tar --create --gzip --format=posix --numeric-owner --file "$frozen" .
chmod 644 "$frozen"
echo "Wrote $frozen"
