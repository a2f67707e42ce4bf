"""The measures with a container. Its own clock tells how long it was down: from its SIGTERM to its next start."""
import contextlib
import os
import pathlib
import random
import subprocess
import time

from .bench import Row, in_turn, install, ready, row, sh, timed
from .speed import ZSTD, first_backup

APP = """
    trap 'read now _ < /proc/uptime; echo $now > /notes/stopped; exit 0' TERM
    read now _ < /proc/uptime; echo $now > /notes/started
    while :; do
        while IFS= read -r file; do echo $now 1<> "/data/$file"; done < /notes/changing
        busybox sleep 1 & wait
    done"""


@contextlib.contextmanager
def engine():
    """A private one, without any network."""
    root = os.path.abspath("docker")
    os.environ["DOCKER_HOST"] = f"unix://{root}/sock"
    sh("mkdir -p docker/image; cp $(command -v busybox) docker/image; echo {} > docker/daemon.json")
    command = f"""dockerd --config-file {root}/daemon.json --data-root {root}/data --exec-root {root}/exec --pidfile {root}/pid
        -H unix://{root}/sock --iptables=false --ip6tables=false --bridge=none --ip-forward=false --ip-masq=false"""
    with subprocess.Popen(command.split(), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as daemon:
        try:
            sh("for _ in {1..100}; do docker version && exit; sleep 0.2; done; exit 1")
            sh("tar -c -C docker/image . | docker import -c 'ENV PATH=/' - app")
            yield
        finally:
            daemon.terminate()
    sh(f"(findmnt -rno TARGET | grep '^{root}/' || :) | sort -r | xargs -r umount; rm -r docker")


@contextlib.contextmanager
def busy_app(folder):
    """Each second, it writes to files that make up 1% of the bytes."""
    sizes = {path: path.stat().st_size for path in sorted(pathlib.Path(folder).rglob("*")) if path.is_file() and not path.is_symlink()}
    room, changing = sum(sizes.values()) / 100, []
    for path in random.Random(1).sample(list(sizes), len(sizes)):
        if 16 < sizes[path] <= room and "\n" not in str(path):
            room -= sizes[path]
            changing.append(os.fsencode(path.relative_to(folder)) + b"\n")
    os.makedirs("notes", exist_ok=True)
    pathlib.Path("notes/changing").write_bytes(b"".join(changing))
    mounts = ["-v", f"{os.path.abspath(folder)}:/data", "-v", f"{os.path.abspath('notes')}:/notes"]
    subprocess.run(
        ["docker", "run", "-d", "--name", "app", "--network", "none", *mounts, "app", "busybox", "sh", "-c", APP],
        check=True, stdout=subprocess.DEVNULL)
    try:
        yield
    finally:
        sh("docker rm -f app")


def down(script, folder, saying=""):
    ready(read=folder, remove=["peer.zst", "peer.7z"])
    timed(script, saying)
    time.sleep(1)
    return float(pathlib.Path("notes/started").read_text()) - float(pathlib.Path("notes/stopped").read_text())


def around(script):
    return lambda folder="data": down(f"docker stop app; {script}; docker start app", folder)


def captured(method, folder="data", backup=ZSTD):
    return down(f"{install('captured', backup, source=folder, setup={'containers': 'app'})} backup", folder, f"({method})")


def staged(rounds):
    with engine(), busy_app("data"):
        times = in_turn(rounds, staged=lambda: captured("staged"), zstd=around("tar -c -C data . | zstd -q -T0 -o peer.zst"))
    yield row("Downtime, staged", times["staged"], "stop, `tar | zstd -T0`, start", times["zstd"], 0.5)


def seven_zip(rounds):
    """Each run takes minutes. So the peer's gives two figures, and there are fewer rounds."""
    pipeline = []

    def stopped():
        ready(remove=["peer.7z"])
        sh("docker stop app")
        pipeline.append(timed("tar -c -C data . | 7z a -si peer.7z"))
        return down("docker start app", "notes")

    with engine(), busy_app("data"):
        times = in_turn((rounds + 1) // 2, staged=lambda: captured("staged"), stopped=stopped, tar7zip=lambda: alone({"type": "tar7zip"}))
    yield row("Downtime, staged", times["staged"], "stop, `tar | 7z`, start", times["stopped"], 0.01)
    yield row("`tar7zip`, defaults", times["tar7zip"], "`tar | 7z`", sorted(pipeline)[len(pipeline) // 2], 1.05)


def alone(backup):
    sh("docker stop app")
    seconds = first_backup(backup)
    sh("docker start app")
    return seconds


def snapshot(rounds):
    size = 2 * int(sh("du -sB1 data").split()[0]) + 10**9
    sh(f"truncate -s {size} btrfs.img; mkfs.btrfs -q btrfs.img; mkdir btrfs; mount -o loop btrfs.img btrfs")
    try:
        sh("btrfs subvolume create btrfs/app; cp -a data/. btrfs/app")
        with engine(), busy_app("btrfs/app"):
            times = in_turn(rounds, snapshot=lambda: captured("snapshot", "btrfs/app"), bare=lambda: around(":")("btrfs/app"))
    finally:
        sh("umount btrfs; rm btrfs.img")
    ours, bare = times["snapshot"], times["bare"]
    yield Row("Downtime, btrfs snapshot", ours, "stop, start", bare, "0.3 s more", ours - bare <= 0.3)
