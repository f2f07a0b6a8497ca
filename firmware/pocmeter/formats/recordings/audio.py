"""WAV and FLAC. They carry no units, so integer samples are read as counts."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile

from pocmeter.formats.recordings.recording import COUNTS, Chunk, Recording, Trace
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import STANDARD_CHANNELS

_BLOCK_SAMPLES = 8192
_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_USUAL_CHANNELS = {2: ("U1", "I1")} | {count: STANDARD_CHANNELS[:count] for count in (1, 3, 6, 7)}


def read_audio(path: Path, sample_rate: float | None) -> Recording:
    with _open(path) as sound:
        bits = _BITS.get(sound.subtype)
        full_scale = 2.0 ** (bits - 1) if bits else 1.0
        rate, count, frames = sample_rate or sound.samplerate, sound.channels, sound.frames
        form = f"{sound.format}, {sound.subtype_info}"

    def chunks(indices: Sequence[int]) -> Iterator[Chunk]:
        with _open(path) as sound:
            position = 0
            while len(block := sound.read(_BLOCK_SAMPLES, "float32", always_2d=True)):
                if list(indices) != list(range(count)):
                    block = block.take(indices, axis=1)
                yield np.arange(position, position + len(block)) / rate, block * full_scale
                position += len(block)

    traces = [
        Trace(
            str(number),
            unit=COUNTS if bits else "",
            clip_level=full_scale - 1 if bits else None,
            usual_channel=channel,
        )
        for number, channel in enumerate(_USUAL_CHANNELS.get(count, [None] * count), 1)
    ]
    return Recording(path.name, form, traces, chunks, float(rate), frames)


@contextmanager
def _open(path: Path) -> Iterator[soundfile.SoundFile]:
    try:
        with soundfile.SoundFile(path) as sound:
            yield sound
    except soundfile.LibsndfileError as error:
        raise InputError(
            f"{path.name} is damaged or not WAV or FLAC ({error.error_string.rstrip('.')}). "
            "Copy or export it again."
        ) from None
