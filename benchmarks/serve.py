#!/usr/bin/env python3
"""Measures `vbackup serve`: trigger latency, idle memory and CPU, and growth over many triggers.

Usage: benchmarks/serve.py [PROGRAM]    It needs mosquitto and its clients, and a build from scripts/publish.sh.
"""
import json
import os
import pathlib
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack

PROGRAM = sys.argv[1] if len(sys.argv) > 1 else pathlib.Path(__file__).parent.parent / "artifacts/vbackup/vbackup"
JOBS, IDLE_SECONDS, ROUNDS, TRIGGERS_PER_ROUND, SPACED_TRIGGERS = 10, 60, 4, 250, 20
BASE = "device/bench/vbackup"
TRIGGER = f"{BASE}/status/desired"


def install(root, port):
    auth = {"host": "127.0.0.1", "port": port, "user": "bench"}
    files = {
        "config.json": {"save_dir": "save"},
        "reporting.json": [{"type": "mqtt", "auth": auth}],
        "service.json": {
            "mqtt": {"auth": auth, "home_assistant": True},
            "check_every": "15m",
            "devices": [{"name": "nas"}],
            "agent": {"device": "bench", "hold_dir": "holds"},
        },
        "data/file": "x" * 10_000,
    }
    for number in range(JOBS):
        backup = {"type": "tar-zstd", "timeframes": [{"frame": "DAILY"}]}
        files[f"volumes/{number}.json"] = {"name": f"job{number}", "source_path": "./data", "schedule": "0 3 1 1 *", "backup": backup}
    for name, content in files.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_text(json.dumps(content))
    (root / "mosquitto.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")


def start(stack, *command, **options):
    process = stack.enter_context(subprocess.Popen([str(word) for word in command], text=True, **options))
    stack.callback(process.terminate)
    return process


def memory(process):
    lines = pathlib.Path(f"/proc/{process.pid}/status").read_text().splitlines()
    megabytes = {line.split(":")[0]: int(line.split()[1]) * 1024 / 1e6 for line in lines if line.endswith(" kB")}
    return f"{megabytes['VmRSS']:.0f} MB resident, {megabytes['RssFile']:.0f} of them program files"


def cpu_seconds(process):
    fields = pathlib.Path(f"/proc/{process.pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure_idle(label, service):
    time.sleep(10)
    before = cpu_seconds(service)
    time.sleep(IDLE_SECONDS)
    share = (cpu_seconds(service) - before) / IDLE_SECONDS
    print(f"{label}: {memory(service)}, {share:.2%} of a core", flush=True)


def main():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]

    with ExitStack() as stack:
        root = pathlib.Path(stack.enter_context(tempfile.TemporaryDirectory()))
        install(root, port)
        start(stack, "mosquitto", "-c", root / "mosquitto.conf", stderr=subprocess.DEVNULL)
        time.sleep(1)
        client = ["-h", "127.0.0.1", "-p", port, "--nodelay"]
        listener = start(stack, "mosquitto_sub", *client, "-v", "-t", f"{BASE}/#", stdout=subprocess.PIPE)
        sender = start(stack, "mosquitto_pub", *client, "-l", "-t", TRIGGER, stdin=subprocess.PIPE)
        service = start(stack, PROGRAM, "serve", "-q", "-c", root / "config.json")

        def await_line(beginning):
            return next(line for line in listener.stdout if line.startswith(f"{BASE}/{beginning}"))

        def trigger(number):
            """Milliseconds from sending a forced backup's trigger to hearing its `starting`."""
            job = f"job{number % JOBS}"
            sent = time.perf_counter()
            print(json.dumps({"operation": "backup", "name": job, "force": True}), file=sender.stdin, flush=True)
            await_line(f"{job}/backup starting")
            latency = (time.perf_counter() - sent) * 1000
            answer = await_line("result")
            if json.loads(answer.split(" ", 1)[1])["outcome"] != "done":
                sys.exit(f"A backup failed: {answer}")
            return latency

        await_line("availability online")
        measure_idle("Idle after the start", service)
        print(f"First trigger: {trigger(0):.0f} ms")
        latencies = [time.sleep(1) or trigger(number) for number in range(SPACED_TRIGGERS)]
        print(f"Next {SPACED_TRIGGERS} triggers, a second apart: median {statistics.median(latencies):.0f} ms, longest {max(latencies):.0f} ms")
        measure_idle("Idle after those", service)
        for done in range(1, ROUNDS + 1):
            for number in range(TRIGGERS_PER_ROUND):
                trigger(number)
            time.sleep(10)
            descriptors = len(os.listdir(f"/proc/{service.pid}/fd"))
            print(f"After {done * TRIGGERS_PER_ROUND} more: {memory(service)}, {descriptors} open files", flush=True)
        measure_idle("Idle at the end", service)


main()
