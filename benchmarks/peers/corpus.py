"""A seeded tree like a home lab's: many small texts, some databases and programs, and media that does not compress."""
import itertools
import random

# Of each kind: how many files, and how many bytes in all.
KINDS = {"text": (46_000, 400_000_000), "binary": (3_500, 400_000_000), "media": (500, 200_000_000)}


def phrases(chance, alphabet, separator):
    """A source of data in which pieces recur as words do: a few very often, most of them rarely."""
    words = [bytes(chance.choices(alphabet, k=chance.randint(2, 9))) for _ in range(20_000)]
    often = list(itertools.accumulate(1 / rank for rank in range(1, len(words) + 1)))
    lines = [separator.join(chance.choices(words, cum_weights=often, k=chance.randint(2, 12))) + b"\n" for _ in range(len(words))]

    def make(size):
        return b"".join(chance.choices(lines, cum_weights=often, k=size // 25 + 1))[:size]

    return make


def build(root, seed=1):
    chance = random.Random(seed)
    makers = {"text": phrases(chance, b"eeettaaooiinnsshrdlcumwfgypbvk_().", b" "), "media": chance.randbytes}
    records = phrases(chance, bytes(range(256)) + bytes(200), b"\0\0")
    makers["binary"] = lambda size: b"".join(records(3500) + chance.randbytes(596) for _ in range(size // 4096 + 1))[:size]
    for kind, (count, total) in KINDS.items():
        shares = [chance.lognormvariate(0, 1.5) for _ in range(count)]
        scale = total / sum(shares)
        for number, share in enumerate(shares):
            folder = root / kind / f"{number // 1000}" / f"{number // 12}"
            folder.mkdir(parents=True, exist_ok=True)
            (folder / f"file-{number}").write_bytes(makers[kind](int(share * scale)))
