"""The export of a volume, beside the usual `docker run … tar -c`."""
import os

from .bench import PROGRAM, in_turn, ready, row, sh, timed
from .downtime import engine
from .speed import flat_memory, peak_memory

EXPORT = f"{PROGRAM} volume export --helper-image tools"


def prepare():
    """A plain volume, which root reads on the host, and one that binds the same folder and so takes a helper. Returns that folder."""
    sh("""mkdir -p tools/bin; cp $(command -v busybox tar) tools/bin; cd tools
        ldd bin/tar | grep -o '/[^ ]*' | xargs cp -L --parents -t .
        for applet in $(busybox --list); do [ -e bin/$applet ] || ln -s busybox bin/$applet; done
        tar -c . | docker import -c 'ENV PATH=/bin' - tools; cd ..; rm -r tools""")
    folder = sh("docker volume inspect -f '{{.Mountpoint}}' $(docker volume create plain)").strip()
    sh(f"cp -a data/. {folder}; docker volume create bound -o type=none -o o=bind -o device={folder}")
    return folder


def export(rounds):
    # So that a config of this machine's own cannot name another engine.
    sh("echo {} > none.json")
    os.environ.update(VBACKUP_CONFIG=os.path.abspath("none.json"), XDG_STATE_HOME=os.path.abspath("state"))
    with engine():
        folder = prepare()

        def streamed(script):
            ready(read=folder)
            return timed(f"{script} | cat > /dev/null")

        times = in_turn(
            rounds,
            host=lambda: streamed(f"{EXPORT} plain"),
            helper=lambda: streamed(f"{EXPORT} bound"),
            docker=lambda: streamed("docker run --rm --log-driver none --network none -v plain:/data tools tar -c -C /data ."),
        )
        usual = {volume: peak_memory(f"{EXPORT} {volume} --quiet") for volume in ("plain", "bound")}
        sh(f"for n in {{1..9}}; do cp -a data {folder}/copy$n; done")
        tenfold = {volume: peak_memory(f"{EXPORT} {volume} --quiet") for volume in usual}
    yield row("`volume export`, on the host", times["host"], "`docker run … tar -c`", times["docker"], 1.1)
    yield row("`volume export`, in a helper", times["helper"], "`docker run … tar -c`", times["docker"], 1.1)
    yield flat_memory("Memory of an export on the host", usual["plain"], tenfold["plain"])
    yield flat_memory("Memory of an export in a helper", usual["bound"], tenfold["bound"])
