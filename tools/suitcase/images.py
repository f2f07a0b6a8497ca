"""Builds what the guest boots and installs. Each result is cached under a hash of its sources."""

import compileall
import hashlib
import lzma
import os
import py_compile
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

HERE = Path(__file__).resolve().parent
CHECKOUT = HERE.parents[1]
CACHE = Path(os.environ.get("SUITCASE_CACHE", "/var/cache/pocmeter-suitcase"))
RELEASE = "53483e7"
_PRODUCT = ("firmware", "drivers", "native", "deploy", "setup.cfg", "setup.py", "pyproject.toml")
_FAKE_LIBRARY = "tests/support/fakes/daqhats.c"


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-3000:]}")
    return done.stdout


def git(*arguments: str) -> str:
    return run("git", "-C", CHECKOUT, *arguments).strip()


def cached(name: str, sources: list[str | Path], build: Callable[[Path], object]) -> Path:
    """The folder that `build` has filled. A source is a text, or a file whose content counts."""
    parts = (s.read_bytes() if isinstance(s, Path) else s.encode() for s in sources)
    folder = CACHE / f"{name}-{hashlib.sha256(b'|'.join(parts)).hexdigest()[:12]}"
    if not (folder / "complete").exists():
        print(f"Building {folder}", flush=True)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        build(folder)
        (folder / "complete").touch()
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
        shutil.copytree(_libraries(wheel, source / "setup.cfg"), files / "wheels")
        _add_bytecode(wheel)
        # The release has its fake elsewhere, and the maker's library is no part of a release.
        fake = git("show", f"{'HEAD' if commit == RELEASE else commit}:{_FAKE_LIBRARY}")
        (folder / "daqhats.c").write_text(fake + "\n")
        flags = ["-O2", "-msse4.1", "-ffinite-math-only", "-fno-trapping-math", "-fno-math-errno"]
        flags += ["-shared", "-fPIC", f"-I{folder}"]
        run("cc", *flags, HERE / "guest/mains.c", "-o", files / "libdaqhats.so.1", "-lm")
        run("mke2fs", "-q", "-t", "ext4", "-d", files, folder / "kit.img", "600M")
        shutil.rmtree(source)

    trees = git("ls-tree", commit, *_PRODUCT, _FAKE_LIBRARY)
    return cached("kit", [trees, HERE / "guest/mains.c"], build)


def _libraries(wheel: Path, requirements: Path) -> Path:
    def build(folder: Path) -> None:
        wheels = folder / "wheels"
        run(sys.executable, "-m", "pip", "wheel", "--wheel-dir", wheels, f"{wheel}[gpio]")
        (wheels / wheel.name).unlink()
        for library in wheels.iterdir():
            _add_bytecode(library)

    return cached("libraries", [requirements], build) / "wheels"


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
