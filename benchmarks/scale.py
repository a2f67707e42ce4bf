#!/usr/bin/env python3
"""Measures time and peak memory at a usual size and at ten times that: of bytes, files, jobs and archives.

Usage: benchmarks/scale.py [bytes|files|jobs|archives]...    It needs 45 GB in TMPDIR, and a build from scripts/publish.sh.
"""
import datetime
import json
import os
import pathlib
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time

PROGRAM = os.environ.get("VBACKUP_PROGRAM") or pathlib.Path(__file__).resolve().parent.parent / "artifacts/vbackup/vbackup"
DAILY = {"frame": "DAILY"}
SYNC = {"type": "local", "config": {"path": "remote"}, "interval": DAILY}


def write(path, content):
    path = pathlib.Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content))


def define(name, amount=None, **keys):
    backup = {"backup": {"type": "tar-zstd", "timeframes": {**DAILY, "amount": amount}}} if amount else {}
    write(f"volumes/{name}.json", {"name": name, "source_path": "./data", **backup, **keys})


def measure(command):
    """Seconds, and the peak of the program's own resident memory in MB. Its tools are not counted."""
    os.sync()
    started, peak = time.perf_counter(), 0
    with open("output", "w") as output:
        process = subprocess.Popen([PROGRAM, *command.split(), "-c", "config.json"], stdout=output, stderr=output)
        while process.poll() is None:
            found = re.search(r"VmHWM:\s*(\d+)", pathlib.Path(f"/proc/{process.pid}/status").read_text())
            peak = int(found[1]) * 1024 / 1e6 if found else peak
            time.sleep(0.01)
    if process.returncode != 0:
        sys.exit(f"`vbackup {command}` failed:\n{pathlib.Path('output').read_text()[-2000:]}")
    return time.perf_counter() - started, peak


def drop_from_cache(folder):
    """Otherwise a small tree is read from memory and a large one from the disk, and their times do not compare."""
    os.sync()
    for path in pathlib.Path(folder).rglob("file-*"):
        with open(path) as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def restore():
    result = measure("restore -n app --yes --restore-to out")
    subprocess.run(["diff", "-r", "data", "out"], check=True)
    shutil.rmtree("out")
    return result


def of_bytes(times):
    """One file, which at ten times is past the 8 GiB of tar's classic header. It repeats too rarely for zstd to notice."""
    block = random.Random(1).randbytes(50_000_000)
    with open("data/large", "wb") as file:
        for _ in range(20 * times):
            file.write(block)
    define("app", amount=1, sync=SYNC)
    yield "backup", measure("backup")
    yield "sync of the store", measure("sync")
    yield "restore", restore()


def of_files(times):
    content = random.Random(1)
    for number in range(50_000 * times):
        write(f"data/{number // 10_000}/{number // 100}/file-{number}", content.randbytes(100).hex())
    define("app", amount=1)
    define("direct", sync=SYNC)
    drop_from_cache("data")
    yield "backup", measure("backup -n app")
    yield "restore", restore()
    yield "direct sync to local", measure("sync -n direct")
    yield "the same, unchanged", measure("sync -n direct --force")


def of_jobs(times):
    write("data/file", "x" * 10_000)
    for number in range(100 * times):
        define(f"job{number}", amount=1)
    yield "run, all due", measure("run")
    yield "run, none due", measure("run")
    yield "status", measure("status")


def of_archives(times):
    write("data/file", "x" * 10_000)
    define("app", amount=1000 * times, sync=SYNC)
    measure("backup")
    archive = next(pathlib.Path("save/app").glob("*.tar.zst"))
    manifest = json.loads(pathlib.Path(f"save/app/.vbackup/{archive.name}.json").read_text())
    for hours in range(1, 1000 * times):
        made = datetime.datetime.now(datetime.timezone.utc) - datetime.timedelta(hours=hours)
        name = f"{made:%Y-%m-%d_%H-%M-%S}_DAILY_app_backup.tar.zst"
        shutil.copyfile(archive, f"save/app/{name}")
        write(f"save/app/.vbackup/{name}.json", {**manifest, "time": made.isoformat()})
    yield "backup and prune", measure("backup --force")
    yield "verify", measure("verify")
    yield "sync of the store", measure("sync")
    yield "restore", restore()


CASES = {
    "bytes": ("1 GB, 10 GB", of_bytes),
    "files": ("50,000 files, 500,000", of_files),
    "jobs": ("100 jobs, 1,000", of_jobs),
    "archives": ("1,000 archives, 10,000", of_archives),
}


def run(case, times):
    with tempfile.TemporaryDirectory() as root:
        os.chdir(root)
        os.mkdir("data")
        write("config.json", {"save_dir": "save", "no_docker": True})
        return dict(case(times))


def main():
    print("| Sizes | Work | Seconds | Ratio | Peak memory, MB |\n|---|---|---|---|---|")
    for sizes, case in [CASES[name] for name in sys.argv[1:] or CASES]:
        usual, large = run(case, 1), run(case, 10)
        for work, (seconds, memory) in usual.items():
            longer, more = large[work]
            print(f"| {sizes} | {work} | {seconds:.1f}, {longer:.1f} | {longer / seconds:.1f} | {memory:.0f}, {more:.0f} |", flush=True)
            sizes = ""


main()
