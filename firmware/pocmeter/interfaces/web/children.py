"""Runs whatever reads the log in a child process, so that the measuring process stays small."""

import asyncio
import contextlib
import json
import os
import shutil
import sys
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from aiohttp import web

from pocmeter.i18n import Text, verbatim
from pocmeter.interfaces.web.answers import Refusal
from pocmeter.live.processes import child_environment, send_to_background

_CHUNK_BYTES = 1 << 16
#: A client that takes no data for this long has gone.
_STALL_S = 120
_MOST_WAITING = 8
_BUSY = Text("The meter is busy with other requests. Try again shortly.")
_JOB_DIED = Text("The job ended with status {status}.")


class Children:
    """One download and one query at a time, so that neither holds up the other."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._turns = {"download": asyncio.Lock(), "query": asyncio.Lock()}
        self._waiting = 0
        shutil.rmtree(scratch, ignore_errors=True)

    async def stream(
        self, request: web.Request, job: dict[str, Any], file_name: str | None = None
    ) -> web.StreamResponse:
        """Answers with what the job writes: a file to save, or else JSON."""
        async with self._turn("download" if file_name else "query"), self._child(job) as child:
            assert child.stdout and child.stderr
            stderr = asyncio.ensure_future(child.stderr.read())
            chunk = await child.stdout.read(_CHUNK_BYTES)
            if not chunk:
                raise _failure(await child.wait(), await stderr)
            response = web.StreamResponse(headers=attachment(file_name) if file_name else {})
            response.content_type = "application/octet-stream" if file_name else "application/json"
            await response.prepare(request)
            with contextlib.suppress(ConnectionError, TimeoutError):
                while chunk:
                    await asyncio.wait_for(response.write(chunk), _STALL_S)
                    chunk = await child.stdout.read(_CHUNK_BYTES)
                if await child.wait() == 0:
                    return response
            # Without the last chunk, the client knows that its file is not whole.
            if request.transport:
                request.transport.abort()
            return response

    async def output(self, job: dict[str, Any]) -> bytes:
        """All that a short job writes."""
        async with self._turn("query"), self._child(job) as child:
            output, stderr = await child.communicate()
            if child.returncode:
                raise _failure(child.returncode, stderr)
            return output

    @contextlib.asynccontextmanager
    async def _turn(self, kind: str) -> AsyncIterator[None]:
        if self._waiting >= _MOST_WAITING:
            raise Refusal(503, "busy", _BUSY, retry_after_s=10)
        self._waiting += 1
        try:
            async with self._turns[kind]:
                yield
        finally:
            self._waiting -= 1

    @contextlib.asynccontextmanager
    async def _child(self, job: dict[str, Any]) -> AsyncIterator[asyncio.subprocess.Process]:
        scratch = self._scratch / os.urandom(8).hex()
        pipe = asyncio.subprocess.PIPE
        child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", f"{__package__}.worker"),
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            env=child_environment(),
            process_group=None if sys.platform == "win32" else 0,
        )
        try:
            send_to_background(child.pid)
            assert child.stdin
            child.stdin.write(json.dumps(job | {"scratch": str(scratch)}).encode())
            child.stdin.close()
            yield child
        finally:
            with contextlib.suppress(ProcessLookupError):
                child.kill()
            if child.stdout:
                await child.stdout.read()
            await child.wait()
            await asyncio.to_thread(shutil.rmtree, scratch, ignore_errors=True)


def attachment(file_name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{file_name}"'}


def _failure(status: int, stderr: bytes) -> Refusal:
    """The child's last line is its message, already in the request's language."""
    lines = stderr.decode(errors="replace").strip().splitlines()
    message = verbatim(lines[-1]) if lines else _JOB_DIED(status=status)
    return Refusal(400, "bad_request", message) if status == 2 else Refusal(500, "failed", message)
