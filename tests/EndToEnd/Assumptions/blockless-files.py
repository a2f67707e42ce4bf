"""Mounts a FUSE file system with one file, data.txt, that has content and reports no blocks."""
import ctypes
import os
import struct
import sys

CONTENT = b"real data\n" * 1000
LOOKUP, GETATTR, OPEN, READ, STATFS, RELEASE, FLUSH, INIT, OPENDIR, READDIR, RELEASEDIR = 1, 3, 14, 15, 17, 18, 25, 26, 27, 28, 29
UNANSWERED = (2, 36, 42)
FILE, NO_SUCH_FILE, NOT_IMPLEMENTED = 2, 2, 38


def attributes(node):
    size, mode = (len(CONTENT), 0o100644) if node == FILE else (0, 0o40755)
    return struct.pack("<6Q10I", node, size, 0, *[1700000000] * 3, 0, 0, 0, mode, 1, 0, 0, 0, 4096, 0)


def answer(operation, node, arguments):
    """The reply's bytes, or the number of an error."""
    if operation == LOOKUP:
        return struct.pack("<4Q2I", FILE, 0, 1, 1, 0, 0) + attributes(FILE) if arguments == b"data.txt\0" else NO_SUCH_FILE
    if operation in (READ, READDIR):
        _, offset, size = struct.unpack("<QQI", arguments[:20])
        entry = b"" if offset else struct.pack("<QQII", FILE, 1, 8, 8) + b"data.txt"
        return CONTENT[offset:offset + size] if operation == READ else entry
    return {
        INIT: struct.pack("<4I2HI", 7, 22, 0, 0, 0, 0, 65536),
        GETATTR: struct.pack("<Q2I", 1, 0, 0) + attributes(node),
        OPEN: bytes(16), OPENDIR: bytes(16), STATFS: bytes(80), RELEASE: b"", RELEASEDIR: b"", FLUSH: b"",
    }.get(operation, NOT_IMPLEMENTED)


device = os.open("/dev/fuse", os.O_RDWR)
assert ctypes.CDLL(None).mount(b"test", sys.argv[1].encode(), b"fuse", 0, b"fd=%d,rootmode=40000,user_id=0,group_id=0" % device) == 0
print("mounted", flush=True)
while True:
    request = os.read(device, 1 << 21)
    _, operation, unique, node = struct.unpack("<IIQQ", request[:24])
    if operation not in UNANSWERED:
        reply = answer(operation, node, request[40:])
        error, body = (reply, b"") if isinstance(reply, int) else (0, reply)
        os.write(device, struct.pack("<IiQ", 16 + len(body), -error, unique) + body)
