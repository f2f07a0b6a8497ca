"""Builds what the guest boots and installs. Each result is cached under a hash of its sources."""

import compileall
import fcntl
import hashlib
import lzma
import os
import py_compile
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

HERE = Path(__file__).resolve().parent
CHECKOUT = HERE.parents[1]
CACHE = Path(os.environ.get("SUITCASE_CACHE", "/var/cache/pocmeter-suitcase"))
RELEASE = "53483e7"
_PRODUCT = ("firmware", "drivers", "native", "deploy", "setup.cfg", "setup.py", "pyproject.toml")
_LOCK = "deploy/lock/meter.txt"
_FAKE_LIBRARY = "tests/support/fakes/daqhats.c"


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-3000:]}")
    return done.stdout


def git(*arguments: str) -> str:
    return run("git", "-C", CHECKOUT, *arguments).strip()


def tell(word: str, name: str, started_s: float, result: str) -> None:
    """Prints a line in one piece, as several threads do so."""
    print(f"{word:7}{name:18}{time.monotonic() - started_s:4.0f} s  {result}\n", end="", flush=True)


def cached(name: str, sources: list[str | Path], build: Callable[[Path], object]) -> Path:
    """The folder that `build` has filled. A source is a text, or a file whose content counts.

    Of several callers one builds, and the others wait for it.
    """
    parts = (s.read_bytes() if isinstance(s, Path) else s.encode() for s in sources)
    folder = CACHE / f"{name}-{hashlib.sha256(b'|'.join(parts)).hexdigest()[:12]}"
    CACHE.mkdir(parents=True, exist_ok=True)
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "complete").exists():
            started_s = time.monotonic()
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            build(folder)
            (folder / "complete").touch()
            tell("built", name, started_s, folder.name)
    return folder


def card(with_kit: Path | None = None, install: str = "") -> Path:
    """A folder with card.img, vmlinux and initrd. The command `install` has put the kit on it."""
    script = HERE / "debian.sh"
    debian = cached("debian", [script], lambda folder: run(script, folder / "root"))

    def build(folder: Path) -> None:
        kit_files = with_kit / "files" if with_kit else ""
        run("unshare", "--mount", HERE / "card.sh", debian / "root", folder, kit_files, install)
        # Unpacked, the kernel starts several seconds sooner.
        packed = (folder / "vmlinuz").read_bytes()
        start = packed.index(b"\xfd7zXZ\0")
        (folder / "vmlinux").write_bytes(lzma.LZMADecompressor().decompress(packed[start:]))

    sources = [HERE / "card.sh", *sorted((HERE / "guest").iterdir())]
    return cached("card", [debian.name, str(with_kit), install, *sources], build)


def kit(commit: str) -> Path:
    """A folder with kit.img: a commit's installer, its wheels, and its fake of the MCC library."""

    def build(folder: Path) -> None:
        source, files = folder / "source", folder / "files"
        git("archive", "--prefix=source/", f"--output={folder}/source.tar", commit)
        run("tar", "-xf", folder / "source.tar", "-C", folder)
        shutil.copytree(source / "deploy", files / "deploy")
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", files, source)
        (wheel,) = files.glob("*.whl")
        _add_bytecode(wheel)
        # The release has no bundle, and its fake is elsewhere. Neither is part of what it installs.
        lender = "HEAD" if commit == RELEASE else commit
        shutil.copytree(_bundle(lender) / "files", files, dirs_exist_ok=True)
        fake = git("show", f"{lender}:{_FAKE_LIBRARY}")
        (folder / "daqhats.c").write_text(fake + "\n")
        flags = ["-O2", "-msse4.1", "-ffinite-math-only", "-fno-trapping-math", "-fno-math-errno"]
        flags += ["-shared", "-fPIC", f"-I{folder}"]
        run("cc", *flags, HERE / "guest/mains.c", "-o", files / "libdaqhats.so.1", "-lm")
        run("mke2fs", "-q", "-t", "ext4", "-d", files, folder / "kit.img", "600M")
        shutil.rmtree(source)

    trees = git("ls-tree", commit, *_PRODUCT, _FAKE_LIBRARY)
    return cached("kit", [trees, HERE / "guest/mains.c"], build)


def _bundle(commit: str) -> Path:
    """The wheels that deploy/bundle.sh fetches, with bytecode, and a lock with their new hashes."""

    def build(folder: Path) -> None:
        wheels, lock = folder / "files/wheels", folder / "files" / _LOCK
        git("archive", f"--output={folder}/deploy.tar", commit, "deploy")
        run("tar", "-xf", folder / "deploy.tar", "-C", folder)
        bundle = [folder / "deploy/bundle.sh", wheels, "bookworm", "x86_64"]
        run("env", f"PYTHON={sys.executable}", *bundle)
        locked = (folder / _LOCK).read_text()
        for wheel in wheels.iterdir():
            published = _sha256(wheel)
            _add_bytecode(wheel)
            locked = locked.replace(published, _sha256(wheel))
        lock.parent.mkdir(parents=True)
        lock.write_text(locked)

    return cached("bundle", [git("ls-tree", commit, "deploy/lock", "deploy/bundle.sh")], build)


def _sha256(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def _add_bytecode(wheel: Path) -> None:
    """Spares the emulated processor minutes of inflating and compiling at each installation."""
    with tempfile.TemporaryDirectory() as scratch:
        with zipfile.ZipFile(wheel) as packed:
            packed.extractall(scratch)
            members = packed.infolist()
        unchecked = py_compile.PycInvalidationMode.UNCHECKED_HASH
        compileall.compile_dir(scratch, quiet=2, invalidation_mode=unchecked)
        with zipfile.ZipFile(wheel, "w") as stored:
            for member in members:
                path = Path(scratch, member.filename)
                if path.is_file():
                    stored.writestr(member, path.read_bytes(), zipfile.ZIP_STORED)
            for path in Path(scratch).rglob("*.pyc"):
                if not path.relative_to(scratch).parts[0].endswith(".data"):
                    stored.write(path, path.relative_to(scratch))
