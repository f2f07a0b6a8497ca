"""Reads the day files of a ZIP archive. Those stored uncompressed are read where they lie."""

import atexit
import shutil
import struct
import tempfile
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from pocmeter.log.day_file import DayFile
from pocmeter.log.folder import DAY_FILE_NAME, SUFFIX, day_files
from pocmeter_drivers.errors import InputError

#: Limits for an archive that another program has compressed, and that must be unpacked.
MAX_EXPANSION = 200
MAX_UNPACKED_BYTES = 20_000_000_000

_LOCAL_HEADER = struct.Struct("<4s22xHH")
_ZIP_FAULTS = (
    zipfile.BadZipFile,
    NotImplementedError,
    EOFError,
    zlib.error,
    struct.error,
    ValueError,
)


def archived_files(path: Path) -> list[DayFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = _campaign_members(archive, path)
            if all(member.compress_type == zipfile.ZIP_STORED for member in members.values()):
                return [_in_place(path, name, member) for name, member in members.items()]
            return _unpacked(archive, path, members)
    except InputError:
        raise
    except _ZIP_FAULTS as error:
        raise InputError(
            f"{path} is neither a data folder nor a whole campaign archive ({error}). "
            "If it is a download, fetch it again."
        ) from error


def _campaign_members(archive: zipfile.ZipFile, path: Path) -> dict[str, zipfile.ZipInfo]:
    """The day files nearest the top, by bare name. No member's path is ever used as one."""
    found = {PurePosixPath(member.filename): member for member in archive.infolist()}
    days = [name for name in found if DAY_FILE_NAME.fullmatch(name.name)]
    if not days:
        raise InputError(f"{path} holds no campaign: it has no *{SUFFIX} file.")
    depth = min(len(name.parts) for name in days)
    top = sorted(name for name in days if len(name.parts) == depth)
    if len({name.parent for name in top}) > 1:
        raise InputError(f"{path} holds several campaigns. Unpack it, and name one of its folders.")
    if any(found[name].flag_bits & 1 for name in top):
        raise InputError(f"{path} is encrypted. Unpack it, and name the folder.")
    if sum(found[name].compress_size for name in top) > path.stat().st_size:
        raise zipfile.BadZipFile("its members are larger than itself")
    return {name.name: found[name] for name in top}


def _in_place(path: Path, name: str, member: zipfile.ZipInfo) -> DayFile:
    whole = DayFile.at(path)
    start = max(0, member.header_offset)
    magic, *sizes = _LOCAL_HEADER.unpack(whole.read(start, start + _LOCAL_HEADER.size))
    base = start + _LOCAL_HEADER.size + sum(sizes)
    if magic != b"PK\x03\x04" or base + member.compress_size > whole.size:
        raise zipfile.BadZipFile(f"{name} is not where it should be")
    return DayFile(name, path, member.compress_size, whole.inode, base)


def _unpacked(
    archive: zipfile.ZipFile, path: Path, members: dict[str, zipfile.ZipInfo]
) -> list[DayFile]:
    if {m.compress_type for m in members.values()} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise InputError(f"{path} uses an unusual compression. Unpack it, and name the folder.")
    size = sum(member.file_size for member in members.values())
    if size > min(MAX_UNPACKED_BYTES, MAX_EXPANSION * path.stat().st_size):
        raise InputError(
            f"{path} would expand to {size / 1e6:,.0f} MB; the limits are {MAX_EXPANSION} times "
            f"its size and {MAX_UNPACKED_BYTES / 1e9:.0f} GB. "
            "If you trust it, unpack it and name the folder."
        )
    folder = Path(tempfile.mkdtemp(prefix="pocmeter-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name, member in members.items():
        if member.header_offset < 0:
            raise zipfile.BadZipFile(f"{name} is not where it should be")
        with archive.open(member) as source, (folder / name).open("wb") as target:
            shutil.copyfileobj(source, target)
    return day_files(folder)
