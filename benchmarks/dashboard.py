#!/usr/bin/env python3
"""Measures the dashboard of `vbackup serve` with 100 jobs and a year of history.

Usage: benchmarks/dashboard.py [PROGRAM]    It needs a build from scripts/publish.sh.
"""
import datetime
import http.client
import json
import pathlib
import socket
import statistics
import subprocess
import sys
import tempfile
import time

PROGRAM = sys.argv[1] if len(sys.argv) > 1 else pathlib.Path(__file__).parent.parent / "artifacts/vbackup/vbackup"
JOBS, DAYS, REQUESTS, TOKEN = 100, 365, 50, "benchmark"


def install(root, port):
    files = {"config.json": {"save_dir": "save"}, "service.json": {"web": {"listen": f"127.0.0.1:{port}", "password": TOKEN}}, "data/file": "x"}
    for number in range(JOBS):
        files[f"volumes/{number}.json"] = {
            "name": f"job{number}",
            "source_path": "./data",
            "max_age": "2d",
            "backup": {"type": "tar-zstd", "timeframes": [{"frame": "DAILY", "amount": 7}], "drill": {"frame": "WEEKLY"}},
            "sync": {"type": "local", "config": {"path": f"remote/{number}"}, "interval": {"frame": "DAILY"}},
        }
    (root / "remote").mkdir()
    for name, content in files.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_text(json.dumps(content))
    subprocess.run([PROGRAM, "run", "-q", "-c", root / "config.json"], check=True)
    for history in root.glob("save/.module_data/*/history.jsonl"):
        history.write_text("".join(year_before([json.loads(line) for line in history.read_text().splitlines()])))


def year_before(entries):
    """A real run's results, repeated on each day: backup and sync daily, the drill weekly."""
    for back in reversed(range(DAYS)):
        for entry in entries:
            if entry["result"]["step"] != "drill" or back % 7 == 0:
                started = datetime.datetime.now(datetime.timezone.utc) - datetime.timedelta(days=back)
                yield json.dumps({**entry, "result": {**entry["result"], "started": started.isoformat()}}, separators=(",", ":")) + "\n"


def ask(port, path, body=None):
    """The answer, and the milliseconds from connecting to its last byte."""
    began = time.perf_counter()
    connection = http.client.HTTPConnection("127.0.0.1", port)
    connection.request("POST" if body else "GET", path, body, {"Authorization": f"Bearer {TOKEN}"})
    response = connection.getresponse()
    answer = response.read()
    connection.close()
    if response.status >= 300:
        sys.exit(f"{path}: {response.status} {answer}")
    return answer, (time.perf_counter() - began) * 1000


def report(label, times):
    print(f"{label}: median {statistics.median(times):.0f} ms, longest {max(times):.0f} ms, of {len(times)}", flush=True)


def paced(port, path):
    time.sleep(0.2)
    return ask(port, path)[1]


def main():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]

    with tempfile.TemporaryDirectory() as folder:
        root = pathlib.Path(folder)
        install(root, port)
        with subprocess.Popen([PROGRAM, "serve", "-q", "-c", root / "config.json"]) as service:
            try:
                time.sleep(10)
                page, first = ask(port, "/")
                if b"Everything is backed up" not in page:
                    sys.exit("The jobs are not backed up.")
                print(f"First screen, the first after the start: {first:.0f} ms for {len(page) / 1000:.0f} kB")
                for path in ["/", "/jobs/job0", "/api/jobs", "/metrics"]:
                    report(path, [paced(port, path) for _ in range(REQUESTS)])
                status = pathlib.Path(f"/proc/{service.pid}/status").read_text()
                print(f"Resident: {int(status.split('VmRSS:')[1].split()[0]) * 1024 / 1e6:.0f} MB")

                request, times = json.loads(ask(port, "/api/requests", '{"operation": "run", "force": true}')[0]), []
                while json.loads(ask(port, f"/api/requests/{request['id']}")[0])["state"] != "ended":
                    times.append(paced(port, "/"))
                report("/ while all jobs run", times)

                times = []
                for _ in range(5):
                    (root / "volumes/0.json").touch()
                    times.append(max(paced(port, "/") for _ in range(30)))
                report("/, the slowest after an edit of a job file", times)
            finally:
                service.terminate()


main()
