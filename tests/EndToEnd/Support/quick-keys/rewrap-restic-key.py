"""Wraps the master key of a restic repository anew, with the least that scrypt can be asked for."""
import base64
import hashlib
import json
import pathlib
import sys

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.poly1305 import Poly1305


def aes(key, mode, data):
    return Cipher(algorithms.AES(key), mode).encryptor().update(data)


def derive(key):
    password = pathlib.Path(sys.argv[2]).read_bytes().strip()
    return hashlib.scrypt(password, salt=base64.b64decode(key["salt"]), n=key["N"], r=key["r"], p=key["p"], maxmem=1 << 28, dklen=64)


for file in list(pathlib.Path(sys.argv[1], "keys").glob("*")):
    key = json.loads(file.read_bytes())
    data = base64.b64decode(key["data"])
    nonce = data[:16]
    master = aes(derive(key)[:32], modes.CTR(nonce), data[16:-16])
    key.update(N=2, r=1, p=1)
    secret = derive(key)
    wrapped = aes(secret[:32], modes.CTR(nonce), master)
    tag = Poly1305.generate_tag(secret[48:] + aes(secret[32:48], modes.ECB(), nonce), wrapped)
    key["data"] = base64.b64encode(nonce + wrapped + tag).decode()
    text = json.dumps(key).encode()

    # Under a name that restic passes over until it is whole, because the crash test kills at any moment.
    quick = file.with_name("new")
    quick.write_bytes(text)
    quick.chmod(file.stat().st_mode)
    quick.rename(file.with_name(hashlib.sha256(text).hexdigest()))
    file.unlink()
