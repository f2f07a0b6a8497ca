"""Replays recorded waveforms: COMTRADE, WAV, FLAC, and tables such as CSV."""

from pocmeter.formats.recordings.channels import parse_channels, parse_scale
from pocmeter.formats.recordings.replay import open_recording, replay_recording

__all__ = ["open_recording", "parse_channels", "parse_scale", "replay_recording"]
