"""What all measures share: the working folder, commands, and taking turns."""
import dataclasses
import json
import os
import pathlib
import shutil
import statistics
import subprocess
import sys
import time

PROGRAM = os.environ.get("VBACKUP_PROGRAM") or str(pathlib.Path(__file__).resolve().parents[2] / "artifacts/vbackup/vbackup")


@dataclasses.dataclass
class Row:
    """Two medians. The aim is the highest ratio of ours to theirs that counts as reached."""
    measure: str
    ours: float
    peer: str
    theirs: float
    aim: str
    reached: bool
    unit: str = "s"


def row(measure, ours, peer, theirs, at_most):
    return Row(measure, ours, peer, theirs, f"{at_most:g}", ours / theirs <= at_most)


def sh(script):
    done = subprocess.run(["bash", "-eo", "pipefail", "-c", script], capture_output=True, text=True, errors="replace")
    if done.returncode != 0:
        sys.exit(f"`{script}` failed:\n{done.stdout[-1000:]}{done.stderr[-1000:]}")
    return done.stdout


def timed(script, saying=""):
    started = time.perf_counter()
    output = sh(script)
    seconds = time.perf_counter() - started
    if saying not in output:
        sys.exit(f"`{script}` did not say \"{saying}\":\n{output[-1000:]}")
    return seconds


def ready(read="data", remove=()):
    """The same start for each: its input in the page cache, its last output gone, and nothing left to write."""
    sh(f"rm -rf {' '.join(remove)}; tar -c {read} | cat > /dev/null; sync")


def write(path, content):
    pathlib.Path(path).parent.mkdir(parents=True, exist_ok=True)
    pathlib.Path(path).write_text(json.dumps(content))


def install(name, backup, jobs=1, source="data", **keys):
    """A fresh installation, with its stores in NAME/save. Returns the start of a command for it."""
    shutil.rmtree(name, ignore_errors=True)
    write(f"{name}/config.json", {"save_dir": "save"})
    for number in range(jobs):
        job = {"name": f"job{number}", "source_path": os.path.abspath(source), "backup": {"timeframes": {"frame": "DAILY"}, **backup}}
        write(f"{name}/volumes/job{number}.json", {**job, **keys})
    return f"{PROGRAM} -c {name}/config.json"


def in_turn(rounds, **runs):
    """Medians. Each round starts with another run, so that a change in the machine's speed hits all alike."""
    names, results = list(runs), {name: [] for name in runs}
    for number in range(rounds):
        for name in names[number % len(names):] + names[:number % len(names)]:
            results[name].append(runs[name]())
    for name, values in results.items():
        print(f"{name}: {' '.join(f'{value:.3f}' for value in values)}", file=sys.stderr, flush=True)
    return {name: statistics.median(values) for name, values in results.items()}
