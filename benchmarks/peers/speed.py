"""The measures that need no container."""
import os
import pathlib
import re
import subprocess
import sys
import time

from .bench import Row, in_turn, install, ready, row, sh, timed, write

ZSTD = {"type": "tar-zstd"}


def first_backup(backup):
    vbackup = install("first", backup)
    ready()
    return timed(f"{vbackup} backup", "backup  done")


def peer(script, output, first=":"):
    ready(remove=[output])
    sh(f"{first}; sync")
    return timed(script)


def archive(rounds):
    times = in_turn(
        rounds,
        unverified=lambda: first_backup({**ZSTD, "verify": False}),
        pipeline=lambda: peer("tar -c -C data . | zstd -q -T0 -3 -o peer.zst; sync", "peer.zst"),
        defaults=lambda: first_backup(ZSTD),
        restic=lambda: peer("restic -q -r restic backup data", "restic", first="restic -q -r restic init"),
        borg=lambda: peer("borg create borg::first data", "borg", first="borg init -e none borg"),
    )
    yield row("`tar-zstd`, read-back off", times["unverified"], "`tar | zstd -T0 -3`, `sync`", times["pipeline"], 1.15)
    yield row("`tar-zstd`, defaults", times["defaults"], "restic, first backup", times["restic"], 0.5)
    yield row("`tar-zstd`, defaults", times["defaults"], "borg, first backup", times["borg"], 0.5)


def stage_cost(rounds):
    def backup(capture):
        vbackup = install("first", ZSTD, setup={"capture": capture})
        ready()
        return timed(f"{vbackup} backup", "backup  done")

    times = in_turn(rounds, staged=lambda: backup("staged"), direct=lambda: backup("direct"))
    yield row("A staged archive, whole", times["staged"], "the same, unstaged", times["direct"], 2)


def restore(rounds):
    vbackup = install("restore", ZSTD)
    sh(f"{vbackup} backup")

    def unpack(script):
        ready(read="restore", remove=["out"])
        return timed(script)

    pipeline = "mkdir out; zstd -dc restore/save/job0/*.zst | tar -x -C out"
    ours = f"{vbackup} restore -n job0 --yes --restore-to out"
    times = in_turn(rounds, restore=lambda: unpack(ours), plain=lambda: unpack(pipeline), flushed=lambda: unpack(f"{pipeline}; sync"))
    sh(f"rm -r out; {ours}; diff -r --no-dereference data out; rm -r out")
    yield row("Restore of `tar-zstd`", times["restore"], "`zstd -d | tar -x`", times["plain"], 1.25)
    yield row("Restore of `tar-zstd`", times["restore"], "the same, then `sync`", times["flushed"], 1.25)


def borg(rounds):
    vbackup = install("ours", {"type": "borg", "config": {"keep": {"daily": 7}}})
    location = {"source_directories": [os.path.abspath("data")], "repositories": [os.path.abspath("borgmatic")]}
    write("borgmatic.yaml", {"location": location, "retention": {"keep_daily": 7}})
    sh(f"{vbackup} backup; borg init -e none borgmatic; borgmatic -c borgmatic.yaml")

    def again(script):
        ready()
        return timed(script)

    times = in_turn(rounds, vbackup=lambda: again(f"{vbackup} backup --force"), borgmatic=lambda: again("borgmatic -c borgmatic.yaml"))
    yield row("`borg`, unchanged data", times["vbackup"], "borgmatic", times["borgmatic"], 1)


def idle(rounds):
    write("small/file", "content")
    vbackup = install("idle", ZSTD, jobs=100, source="small")
    sh(f"{vbackup} run; {vbackup} run; borgmatic --version; sync")
    times = in_turn(4 * rounds + 1, run=lambda: timed(f"{vbackup} run", "not due"), borgmatic=lambda: timed("borgmatic --version"))
    yield row("`run`, 100 jobs, none due", times["run"], "`borgmatic --version`", times["borgmatic"], 0.75)


def file_age(rounds):
    vbackup = install("age", {**ZSTD, "check": {"type": "file-age"}})
    sh(f"{vbackup} backup")
    ready()
    times = in_turn(
        4 * rounds + 1,
        check=lambda: timed(f"{vbackup} backup --ignore-time-checks", "nothing changed"),
        not_due=lambda: timed(f"{vbackup} backup", "not due"),
        find=lambda: timed(r"find data -type f -printf '%T@ %p\n' | sort -n | tail -1"),
    )
    yield row("`file-age`, the whole command", times["check"], "`find -printf | sort`", times["find"], 1)
    yield row("`file-age`, less the start-up", times["check"] - times["not_due"], "`find -printf | sort`", times["find"], 1)


def peak_memory(command):
    """In MB, of vbackup itself."""
    with subprocess.Popen(command.split(), stdout=subprocess.DEVNULL) as process:
        peak = 0
        while process.poll() is None:
            found = re.search(r"VmHWM:\s*(\d+)", pathlib.Path(f"/proc/{process.pid}/status").read_text())
            peak = int(found[1]) * 1024 / 1e6 if found else peak
            time.sleep(0.02)
    return peak if process.returncode == 0 else sys.exit(f"`{command}` failed")


def flat_memory(measure, usual, tenfold):
    reached = max(usual, tenfold) < 150 and tenfold / usual <= 1.1
    return Row(f"{measure}, ten times the data", tenfold, "itself, on the data once", usual, "1.1, and 150 MB", reached, "MB")


def memory(_rounds):
    def staged(source):
        peak = peak_memory(install("memory", ZSTD, source=source, setup={"capture": "staged"}) + " backup --quiet")
        sh("rm -r memory")
        return peak

    sh("mkdir tenfold; for n in {0..9}; do cp -a data tenfold/$n; done")
    peaks = in_turn(1, usual=lambda: staged("data"), tenfold=lambda: staged("tenfold"))
    sh("rm -r tenfold")
    yield flat_memory("Peak memory", peaks["usual"], peaks["tenfold"])
