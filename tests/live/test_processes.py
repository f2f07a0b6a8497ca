"""The priority of the report's process."""

import os
import subprocess

from pocmeter.live.processes import send_to_background


def test_a_background_process_gives_way_to_all_others():
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as child:
        try:
            send_to_background(child.pid)
            assert os.getpriority(os.PRIO_PROCESS, child.pid) == 19
        finally:
            child.kill()
