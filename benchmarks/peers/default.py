"""The storage that `init` sets up, beside the same restic run bare."""
import contextlib
import os
import pathlib
import random
import shutil

from .bench import PROGRAM, Row, in_turn, ready, row, sh, timed, write
from .downtime import busy_app, down, engine
from .speed import peer

RESTIC = "restic -q -r bare"
KEEP = "--keep-daily 7 --keep-weekly 4 --keep-monthly 6"
NIGHT = "run --ignore-time-checks"


def install(flags="", **job):
    """A fresh installation with one job of the data, and its store in ours/store. Returns the start of a command for it."""
    shutil.rmtree("ours", ignore_errors=True)
    vbackup = f"{PROGRAM} -c ours/config/config.json"
    sh(f"{vbackup} init --source data --backup-to ours/store {flags}")
    write("ours/config/volumes/data.json", {"source_path": os.path.abspath("data"), **job})
    return vbackup


def after_reading(script, saying=""):
    ready()
    return timed(script, saying)


def first_and_restore(rounds):
    def backup():
        return after_reading(f"{install()} run", " done ")

    def unpack(script):
        ready(read="ours bare", remove=["out"])
        return timed(script)

    times = in_turn(rounds, first=backup, restic=lambda: peer(f"{RESTIC} init; {RESTIC} backup data", "bare"))
    yield row("First backup", times["first"], "`restic init`, `backup`", times["restic"], 1.15)
    restore = f"{PROGRAM} -c ours/config/config.json restore data --yes --restore-to out"
    times = in_turn(rounds, restore=lambda: unpack(restore), restic=lambda: unpack(f"{RESTIC} restore latest --target out; sync"))
    sh(f"rm -r out; {restore}; diff -r --no-dereference data out; rm -r out")
    yield row("Full restore", times["restore"], "`restic restore`, `sync`", times["restic"], 1.05)


def nights(rounds):
    vbackup = install()
    sh(f"rm -rf bare; {vbackup} run; {RESTIC} init; {RESTIC} backup data")
    times = in_turn(
        rounds,
        unchanged=lambda: after_reading(f"{vbackup} {NIGHT}", "nothing changed"),
        restic=lambda: after_reading(f"{RESTIC} backup data"))
    yield row("A night with no change", times["unchanged"], "`restic backup`", times["restic"], 0.25)

    files = sorted(path for path in pathlib.Path("data").rglob("*") if path.is_file() and not path.is_symlink())
    changing = random.Random(1).sample(files, max(1, len(files) // 100))

    def changed(script, saying=""):
        for path in changing:
            with path.open("r+b") as file:
                file.write(os.urandom(16))
        return after_reading(script, saying)

    bare = f"{RESTIC} backup data; {RESTIC} check; {RESTIC} forget {KEEP} --prune"
    changed(f"{vbackup} {NIGHT}; {bare}")
    times = in_turn(rounds, changed=lambda: changed(f"{vbackup} {NIGHT}", "pruned"), restic=lambda: changed(bare))
    yield row("A night with 1% changed", times["changed"], "`restic backup`, `check`, `forget --prune`", times["restic"], 1.3)


@contextlib.contextmanager
def without_room():
    """Moves the data to a disk of its own that is too small for a stage."""
    size = int(1.3 * int(sh("du -sB1 data").split()[0])) + 10**8
    inodes = 2 * int(sh("find data | wc -l")) + 1000
    sh(f"truncate -s {size} small.img; mkfs.ext4 -q -N {inodes} small.img; mkdir small; mount -o loop small.img small")
    try:
        sh("cp -a data small/")
        yield "small/data"
    finally:
        sh("umount small; rm -r small small.img")


def downtime(rounds):
    def first(folder, saying):
        return down(f"{install(source_path=os.path.abspath(folder), setup={'containers': 'app'})} run", folder, saying)

    def later(folder, saying):
        return down(f"{PROGRAM} -c ours/config/config.json {NIGHT}", folder, saying)

    with engine():
        with busy_app("data"):
            times = in_turn(
                rounds, first=lambda: first("data", "(staged)"), stop=lambda: down("docker stop app; docker start app", "data"))
            times |= in_turn(rounds, later=lambda: later("data", "(staged)"))
        for name in "first", "later":
            yield Row(f"Downtime, {name} backup", times[name], "stop, start", times["stop"], "1 s", times[name] <= 1)

        with without_room() as folder, busy_app(folder):
            sh(f"rm -rf bare; {RESTIC} init; {RESTIC} backup {folder}")
            second_pass = f"docker stop app; {RESTIC} backup {folder}; docker start app"
            times = in_turn(rounds, first=lambda: first(folder, "two passes"), restic=lambda: down(second_pass, folder))
        reached = times["first"] - times["restic"] <= 0.5
        yield Row("Downtime, no room for a stage", times["first"], "stop, `restic backup`, start", times["restic"], "0.5 s more", reached)


def week(_rounds):
    """Photos do not compress, so the data is replaced by random files for this measure."""
    chance = random.Random(1)
    os.makedirs("photos")
    for number in range(50):
        pathlib.Path(f"photos/{number}.jpg").write_bytes(chance.randbytes(4_000_000))
    vbackup = install("--copy-to copy", source_path=os.path.abspath("photos"))
    for _ in range(7):
        sh(f"{vbackup} {NIGHT}")
    photos, store, copy = (int(sh(f"du -sB1 {folder}").split()[0]) / 1e6 for folder in ("photos", "ours/store", "copy"))
    sh("rm -r photos copy")
    for place, size in ("store", store), ("copy", copy):
        yield Row(f"A week of unchanged photos, {place}", size, "the photos", photos, "1.05", size / photos <= 1.05, "MB")
