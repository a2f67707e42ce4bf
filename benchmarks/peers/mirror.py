"""A direct `local` sync of very many small files, beside rsync."""
import pathlib
import shutil

from .bench import PROGRAM, Row, in_turn, ready, row, sh, timed, write

FILES = 500_000


def many_files(rounds):
    for number in range(FILES):
        folder = pathlib.Path(f"many/{number // 10_000}/{number // 100}")
        if number % 100 == 0:
            folder.mkdir(parents=True)
        (folder / f"file-{number}").write_text(f"{number}\n" * 20)
    peaks = []

    def ours():
        shutil.rmtree("mirror", ignore_errors=True)
        write("mirror/config.json", {"save_dir": "save"})
        write("mirror/volumes/many.json", {"source_path": "../many", "sync": {"type": "local", "config": {"path": "../copy"}}})
        ready(read="many", remove=["copy"])
        seconds = timed(f"command time -f %M -o peak {PROGRAM} -c mirror/config.json sync", " done ")
        peaks.append(int(pathlib.Path("peak").read_text()) * 1024 / 1e6)
        return seconds

    def rsync():
        ready(read="many", remove=["copy"])
        return timed("rsync -a many/ copy; sync")

    times = in_turn((rounds + 1) // 2, local=ours, rsync=rsync)
    sh("rm -r many copy mirror")
    yield row("`local` sync of 500,000 files", times["local"], "`rsync -a`, `sync`", times["rsync"], 2)
    yield Row("Its peak memory", max(peaks), "the aim", 200, "200 MB", max(peaks) <= 200, "MB")
