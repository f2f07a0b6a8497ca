"""Runs the real command, as a user would."""

import subprocess
import sys


def command_line(*arguments):
    return [sys.executable, "-m", "pocmeter", *map(str, arguments)]


def pocmeter(*arguments, **options):
    return subprocess.run(
        command_line(*arguments), capture_output=True, text=True, timeout=300, **options
    )
