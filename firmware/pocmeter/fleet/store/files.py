"""A store's files, in a folder or on S3. Each is replaced whole or not at all."""

import contextlib
import json
import os
import random
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from threading import Event, Thread
from urllib.parse import parse_qsl, unquote, urlsplit

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import fs

from pocmeter.log.folder import has_log
from pocmeter_drivers.durable import lock_folder, replacing
from pocmeter_drivers.errors import DeviceError, InputError

FORMAT = 1
_MARKER = "store.json"
_LOCK_WAIT_S = 300
#: On S3 a lock is a file that its owner renews. One that is older than this has lost its owner.
_LEASE_S = 60


@dataclass(frozen=True)
class _Bucket:
    """How to reach S3. Without keys here, each process takes those of its environment."""

    endpoint: str | None
    region: str
    access_key: str | None = field(repr=False)
    secret_key: str | None = field(repr=False)


@dataclass(frozen=True)
class Store:
    """Names are relative to `root`, with slashes. It can be sent to a worker."""

    root: str
    bucket: _Bucket | None = None

    @classmethod
    def at(cls, location: str | Path, *, create: bool = False) -> "Store":
        """`location` is a folder or s3://BUCKET/PREFIX."""
        store = _located(str(location))
        if (marker := store.read(_MARKER)) is not None:
            store._check_format(marker)
        elif not create:
            raise InputError(f"{store} is no fleet store. Begin one with `pocmeter fleet add`.")
        elif not store.bucket and has_log(Path(store.root)):
            raise InputError(f"{store} is a campaign. Name the store's own folder first.")
        else:
            with store.locked("store"):
                store.write(_MARKER, json.dumps({"format": FORMAT}).encode())
        return store

    def _check_format(self, marker: bytes) -> None:
        try:
            found = int(json.loads(marker)["format"])
        except (ValueError, TypeError, LookupError):
            raise InputError(f"{self}/{_MARKER} is damaged. Restore it from a backup.") from None
        if found > FORMAT:
            raise InputError(
                f"{self} has format {found}, and this pocmeter reads up to format {FORMAT}. "
                "Install a newer pocmeter."
            )

    def __str__(self) -> str:
        return f"s3://{self.root}" if self.bucket else self.root

    def __reduce__(self) -> tuple[type, tuple[str, _Bucket | None]]:
        return Store, (self.root, self.bucket)

    @cached_property
    def filesystem(self) -> fs.FileSystem:
        if not self.bucket:
            return fs.LocalFileSystem()
        # Or AWS's library would ask a cloud's metadata address for keys and a region.
        os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
        return fs.S3FileSystem(
            access_key=self.bucket.access_key,
            secret_key=self.bucket.secret_key,
            endpoint_override=self.bucket.endpoint,
            region=self.bucket.region,
            connect_timeout=10,
            request_timeout=60,
        )

    def path(self, name: str) -> str:
        return f"{self.root}/{name}"

    def names(self, folder: str, suffix: str) -> list[str]:
        """The files in `folder` that end so, without that ending. Drafts end otherwise."""
        names = (entry.base_name for entry in self._entries(folder))
        return sorted(name.removesuffix(suffix) for name in names if name.endswith(suffix))

    def _entries(self, folder: str) -> list[fs.FileInfo]:
        selector = fs.FileSelector(self.path(folder), allow_not_found=True)
        return [entry for entry in self.filesystem.get_file_info(selector) if entry.is_file]

    def read(self, name: str) -> bytes | None:
        content = self._buffer(name)
        return None if content is None else content.to_pybytes()

    def _buffer(self, name: str) -> pa.Buffer | None:
        """In one request, so that a file that is replaced meanwhile is never mixed."""
        try:
            with self.filesystem.open_input_file(self.path(name)) as file:
                return file.read_buffer()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, name: str, content: bytes) -> None:
        if self.bucket:  # An object appears only once its upload is complete.
            with self.filesystem.open_output_stream(self.path(name), compression=None) as file:
                file.write(content)
            return
        path = Path(self.path(name))
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            draft.write_bytes(content)

    def delete(self, name: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self.filesystem.delete_file(self.path(name))

    def read_table(self, name: str, columns: list[str] | None = None) -> pa.Table | None:
        with self.parquet(name) as file:
            return file and file.read(columns, use_threads=False)

    @contextlib.contextmanager
    def parquet(self, name: str) -> Iterator[pq.ParquetFile | None]:
        """The file in memory, not yet decoded."""
        if (content := self._buffer(name)) is None:
            yield None
            return
        try:
            yield pq.ParquetFile(
                pa.BufferReader(content), page_checksum_verification=True, pre_buffer=False
            )
        except (pa.ArrowException, OSError) as error:
            remedy = "Restore it from a backup, or delete it and add its sources with --again."
            if name.startswith("results/"):
                remedy = "Delete the folder results, and assess again."
            raise InputError(f"{self}/{name} is damaged ({error}). {remedy}") from error

    def write_table(self, name: str, table: pa.Table) -> None:
        # Measured values hardly repeat, and only times and names are ever searched for.
        searched = [one.name for one in table.schema if not pa.types.is_floating(one.type)]
        sink = pa.BufferOutputStream()
        pq.write_table(
            table,
            sink,
            compression="zstd",
            use_dictionary=searched,
            write_statistics=searched,
            write_page_checksum=True,
            row_group_size=50_000,
            store_schema=False,
        )
        self.write(name, sink.getvalue().to_pybytes())

    @contextlib.contextmanager
    def locked(self, part: str) -> Iterator[None]:
        """Waits until no other process writes to this part. A crash leaves no lasting lock."""
        attempt = self._lease if self.bucket else self._folder_lock
        deadline_s = time.monotonic() + _LOCK_WAIT_S
        while time.monotonic() < deadline_s:
            with attempt(f".locks/{part}") as won:
                if won:
                    yield
                    return
            time.sleep(random.uniform(0.05, 0.5))
        raise DeviceError(f"Another pocmeter is still writing {part} in {self}. Try again later.")

    @contextlib.contextmanager
    def _folder_lock(self, name: str) -> Iterator[bool]:
        folder, handle = Path(self.path(name)), None
        folder.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(BlockingIOError):
            handle = lock_folder(folder)
        try:
            yield handle is not None
        finally:
            if handle is not None:
                os.close(handle)

    @contextlib.contextmanager
    def _lease(self, folder: str) -> Iterator[bool]:
        """Each writer announces itself and then looks: of two, at least one sees the other."""
        own, over = uuid.uuid4().hex, Event()

        def renew() -> None:
            while not over.wait(_LEASE_S / 6):
                with contextlib.suppress(OSError):
                    self.write(f"{folder}/{own}", b"")

        renewing = Thread(target=renew, daemon=True)
        self.write(f"{folder}/{own}", b"")
        renewing.start()
        try:
            # Both times are the server's, so the writers' clocks do not matter.
            written_s = {entry.base_name: entry.mtime_ns / 1e9 for entry in self._entries(folder)}
            now_s = written_s.pop(own)
            lapsed = [other for other, at_s in written_s.items() if now_s - at_s > _LEASE_S]
            for other in lapsed:
                self.delete(f"{folder}/{other}")
            yield len(lapsed) == len(written_s)
        finally:
            over.set()
            renewing.join()
            self.delete(f"{folder}/{own}")


def _located(location: str) -> Store:
    if "://" not in location:
        if Path(location).is_file():
            raise InputError(f"{location} is a file. Name the store's folder first.")
        return Store(Path(location).absolute().as_posix())
    url = urlsplit(location)
    if url.scheme != "s3" or not url.hostname:
        raise InputError("A store is a folder, or s3://BUCKET/PREFIX.")
    options, environment = dict(parse_qsl(url.query)), os.environ
    endpoint = environment.get("AWS_ENDPOINT_URL_S3") or environment.get("AWS_ENDPOINT_URL")
    if given := options.get("endpoint_override"):
        endpoint = given if "://" in given else f"{options.get('scheme', 'https')}://{given}"
    region = environment.get("AWS_REGION") or environment.get("AWS_DEFAULT_REGION")
    keys = (key and unquote(key) for key in (url.username, url.password))
    bucket = _Bucket(endpoint, options.get("region") or region or "us-east-1", *keys)
    return Store(f"{url.hostname}{url.path}".rstrip("/"), bucket)
