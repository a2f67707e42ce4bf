#!/usr/bin/env python3
"""Runs vbackup and its peers in turn, and prints medians and ratios. It needs root, and 30 times the data's size in TMPDIR."""
import argparse
import os
import pathlib
import subprocess
import sys
import tempfile

sys.dont_write_bytecode = True
from peers import bench, corpus, default, downtime, mirror, report, speed, volumes  # noqa: E402

REPOSITORY = pathlib.Path(__file__).resolve().parent.parent
PACKAGES = """borgbackup:borg borgmatic:borgmatic btrfs-progs:mkfs.btrfs busybox-static:busybox docker.io:dockerd p7zip-full:7z
    restic:restic rsync:rsync time:/usr/bin/time zstd:zstd"""
MEASURES = {
    "first": default.first_and_restore,
    "nights": default.nights,
    "downtime": default.downtime,
    "week": default.week,
    "stage-cost": speed.stage_cost,
    "many-files": mirror.many_files,
    "7z": downtime.seven_zip,
    "staged": downtime.staged,
    "snapshot": downtime.snapshot,
    "archive": speed.archive,
    "borg": speed.borg,
    "restore": speed.restore,
    "idle": speed.idle,
    "file-age": speed.file_age,
    "memory": speed.memory,
    "export": volumes.export,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=pathlib.Path, help="work on a copy of this folder, instead of the seeded corpus")
    parser.add_argument("--only", nargs="+", choices=MEASURES, default=list(MEASURES), help="these measures alone")
    parser.add_argument("--rounds", type=int, default=5, help="how often each is run (default: 5)")
    parser.add_argument("--chart", type=lambda path: pathlib.Path(path).resolve(), help="write an SVG chart to this file")
    options = parser.parse_args()
    if os.geteuid() != 0 or options.rounds < 1 or (options.folder and not options.folder.is_dir()):
        parser.error("it has to run as root, with at least one round, and --folder has to be a folder")

    # scripts/test.sh puts a recent restic there. Without it, Debian's is measured.
    os.environ["PATH"] = f"{REPOSITORY}/artifacts/tools/bin:{os.environ['PATH']}:/usr/sbin:/sbin"
    subprocess.run([REPOSITORY / "scripts/install-packages.sh", *PACKAGES.split()], check=True, stdout=sys.stderr)
    if "VBACKUP_PROGRAM" not in os.environ:
        subprocess.run([REPOSITORY / "scripts/publish.sh"], check=True, stdout=sys.stderr)

    with tempfile.TemporaryDirectory(prefix="vbb-") as root:
        data = pathlib.Path(root, "data")
        if options.folder:
            subprocess.run(["cp", "-a", options.folder.resolve(), data], check=True)
        else:
            corpus.build(data)
        os.chdir(root)
        os.environ.update(HOME=f"{root}/home", RESTIC_PASSWORD="benchmark", DOCKER_HOST=f"unix://{root}/none")
        print(bench.sh("mkdir home; echo $(find data -type f | wc -l) files, $(du -sb --si data | cut -f1)B, $(nproc) cores"), flush=True)
        print(bench.sh("restic version"), flush=True)
        rows = [row for name in options.only for row in MEASURES[name](options.rounds)]
    print(*report.table(rows), sep="\n")
    if options.chart:
        options.chart.write_text(report.chart(rows))


main()
