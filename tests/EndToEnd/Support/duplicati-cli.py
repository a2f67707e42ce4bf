#!/usr/bin/python3
"""Stands in for Duplicati's command line. A version is a tar file in the folder that the URL names, on this machine.

It behaves as the source of Duplicati 2.3 says, or with DUPLICATI_VERSION=2.1 as that of 2.1 does.
"""
import glob
import hashlib
import json
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import time
import urllib.parse

command, url, *rest = sys.argv[1:]
words = [word for word in rest if not word.startswith("--")]
pairs = [word[2:].partition("=")[::2] for word in rest if word.startswith("--")]
with open(dict(pairs).get("parameters-file", os.devnull), encoding="utf-8") as file:
    options = dict(pairs + [line.rstrip("\n")[2:].partition("=")[::2] for line in file])
if "PASSPHRASE" in os.environ:
    options.setdefault("passphrase", os.environ["PASSPHRASE"])
with open(os.environ.get("DUPLICATI_LOG", os.devnull), "a", encoding="utf-8") as file:
    print(*sys.argv[1:], file=file)
folder = urllib.parse.unquote_plus(urllib.parse.urlsplit(url).path)
versions = sorted(glob.glob(glob.escape(folder) + "/*.tar"), reverse=True)
is_old = os.environ.get("DUPLICATI_VERSION") == "2.1"
warnings = []


def fail(message):
    print(message)
    sys.exit(100)


def warn(source, text):
    warnings.append(f"{time.strftime('%Y-%m-%d %H:%M:%S')} +00 - [Warning-Duplicati.Library.{source}]: {text}")


def finish(code, **data):
    with open(options.get("log-file", os.devnull), "a", encoding="utf-8") as log:
        log.writelines(warning + "\n" for warning in warnings)
    code = code or (2 if warnings else 0)
    with tempfile.NamedTemporaryFile("w") as report:
        json.dump({"Data": {"ParsedResult": "Success", "Warnings": warnings[:20], **data}}, report)
        report.flush()
        subprocess.run([options.get("run-script-after", "true")], env={**os.environ, "DUPLICATI__RESULTFILE": report.name}, check=True)
    sys.exit(code)


def seal(version):
    with open(version, "rb") as content:
        return hashlib.sha256(options.get("passphrase", "").encode() + content.read()).hexdigest()


def is_intact(version):
    with open(version + ".seal", encoding="ascii") as noted:
        return noted.read() == seal(version)


def matches(pattern, path):
    return re.fullmatch(pattern[1:-1] if pattern[0] == "[" else re.escape(pattern).replace(r"\*", ".*"), path)


def unless_excluded(entry):
    path = "/" + entry.name + ("/" if entry.isdir() else "")
    verdicts = [name for name, pattern in pairs if name in ("include", "exclude") and matches(pattern, path)]
    return None if verdicts[:1] == ["exclude"] else entry


def is_restored(entry):
    """Only a symlink that leads out of the target is not."""
    link = os.path.join(options["restore-path"], entry.name)
    target = os.path.normpath(os.path.join(os.path.dirname(link), entry.linkname))
    if not entry.issym() or is_old or "allow-restore-outside-target-directory" in options or target.startswith(options["restore-path"]):
        return True
    warn(
        "SourceProvider.FileRestoreDestinationProvider-SymlinkTargetOutside",
        f"Skipping creation of symlink {link}{'/' if os.path.isdir(target) else ''} -> {entry.linkname} "
        "because it points outside the restore target")
    return False


for name in {"ssh-relative-path", "allow-restore-outside-target-directory"} & set(options) if is_old else []:
    warn("Main.Controller-UnsupportedOption", f"The supplied option --{name} is not supported and will be ignored")
if not options.get("ssh-fingerprint") or not options.get("auth-username") or not {"ssh-keyfile", "auth-password"} & set(options):
    fail("No fingerprint, user or login")
if "passphrase" not in options and "no-encryption" not in options:
    fail("Enter encryption passphrase")
if command != "backup" and not versions:
    fail("ErrorID: FolderMissing")

if command == "find" and words:
    print(f"Listing contents {options['version']} (01/01/2020 00:00:00):")
    with tarfile.open(versions[int(options["version"])]) as archive:
        for entry in archive:
            print(f"/{entry.name}/ " if entry.isdir() else f"/{entry.name} ({entry.size} bytes)")
elif command == "find":
    print("Listing filesets:")
    for number, version in enumerate(versions):
        print(f"{number}\t: {time.strftime('%m/%d/%Y %H:%M:%S', time.localtime(int(os.path.basename(version)[:-4])))} (1 files, 1 KB)")
elif command == "repair":
    open(options["dbpath"], "x", encoding="ascii").close()
elif command == "delete":
    expired = versions[int(options["keep-versions"]):] if int(options["keep-versions"]) else []
    for other in expired:
        os.remove(other)
    finish(0, DeletedSetsActualLength=len(expired))
elif command == "test":
    damaged = [version for version in versions if not is_intact(version)]
    finish(3 if damaged else 0, Errors=[f"{version}: hash mismatch" for version in damaged])
elif command == "restore":
    version = versions[int(options.get("version", 0))]
    if not is_intact(version):
        finish(0, ParsedResult="Error", Errors=["Failed to patch with remote file"])
    with tarfile.open(version) as archive:
        wanted = [entry for entry in archive if any(matches(word, "/" + entry.name + ("/" if entry.isdir() else "")) for word in words)]
        wanted = list(filter(is_restored, wanted))
        archive.extractall(options["restore-path"], wanted, numeric_owner=True)
    for link in [entry for entry in wanted if entry.issym()]:
        os.utime(os.path.join(options["restore-path"], link.name), (link.mtime, link.mtime), follow_symlinks=False)
    if not any(entry.isfile() for entry in wanted):
        warn("Main.Operation.RestoreHandler-NoFilesRestored", "Restore completed without errors but no files were restored")
    finish(0)
else:
    if versions and not os.path.exists(options["dbpath"]):
        fail("Found remote files that are not recorded in local storage, please run repair")
    # With or without --ssh-relative-path, Duplicati creates the folder from the root, where a user may not write.
    if not os.path.isdir("/" + folder.split("/")[1]):
        fail("Permission denied")
    os.makedirs(folder, exist_ok=True)
    open(options["dbpath"], "a", encoding="ascii").close()
    version = f"{folder}/{max([int(time.time())] + [int(os.path.basename(other)[:-4]) + 1 for other in versions])}.tar"
    with tarfile.open(version, "w") as archive:
        for word in words:
            archive.add(word, filter=unless_excluded)
    with open(version + ".seal", "w", encoding="ascii") as file:
        file.write(seal(version))
    expired = versions[int(options["keep-versions"]) - 1:] if "keep-versions" in options else []
    for other in expired:
        os.remove(other)
    for source, text in json.loads(os.environ.get("DUPLICATI_WARNINGS", "[]")):
        warn(source, text)
    finish(
        int(os.environ.get("DUPLICATI_EXIT", 0)),
        BackendStatistics={"BytesUploaded": os.path.getsize(version)},
        DeleteResults={"DeletedSetsActualLength": len(expired)})
