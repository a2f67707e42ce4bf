"""Works on a folder without pause: moves money in a SQLite database, counts through mmap, and shuffles files."""
import mmap
import os
import random
import sqlite3
import sys
import threading
import time

UP = os.path.abspath("notes/up")
os.chdir(sys.argv[1])


def place():
    return f"files/{random.randrange(20)}/{random.randrange(100)}"


def shuffle():
    first, second, kind = place(), place(), random.randrange(100)
    if kind < 30:
        before = os.stat(first)
        with open(first, "r+b") as file:
            file.write(os.urandom(before.st_size))
        os.utime(first, ns=(before.st_atime_ns, before.st_mtime_ns))
    elif kind < 45:
        os.rename(first, second)
    elif kind < 55:
        os.remove(first)
    elif kind < 65:
        os.link(first, second)
    elif kind < 70:
        os.chmod(first, random.choice([0o600, 0o644, 0o755]))
    elif kind < 72:
        first, second = os.path.dirname(first), os.path.dirname(second)
        for old, new in [(first, "files/swap"), (second, first), ("files/swap", second)] if first != second else []:
            os.rename(old, new)
    else:
        with open(first, "wb") as file:
            file.write(os.urandom(500))


def keep_shuffling():
    while True:
        time.sleep(0.005)
        try:
            shuffle()
        except (FileNotFoundError, FileExistsError):
            pass


database = sqlite3.connect("bank.db", isolation_level=None)
database.executescript("pragma journal_mode = wal; pragma synchronous = off; pragma mmap_size = 10000000")
if not os.path.exists("counter"):
    database.executescript("""
        create table accounts (id integer primary key, balance, filler); create table transfers (amount);
        with recursive n(i) as (select 0 union all select i + 1 from n where i < 1999)
        insert into accounts select i, 100, randomblob(500) from n""")
    for number in range(2000):
        os.makedirs(f"files/{number // 100}", exist_ok=True)
        with open(f"files/{number // 100}/{number % 100}", "wb") as created:
            created.write(os.urandom(500))
    with open("counter", "wb") as created:
        created.write(bytes(4096))

counter = mmap.mmap(os.open("counter", os.O_RDWR), 0)
threading.Thread(target=keep_shuffling).start()
open(UP, "w").close()
while True:
    amount = random.randrange(50)
    database.execute("begin")
    for change in amount, -amount:
        database.execute("update accounts set balance = balance + ? where id = ?", (change, random.randrange(2000)))
    database.execute("insert into transfers values (?)", (amount,))
    database.execute("commit")
    counter[:8] = time.time_ns().to_bytes(8, "big")
    time.sleep(0.002)
