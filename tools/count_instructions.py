"""The aarch64 instructions that the core executes per second of signal, counted under qemu-user.

Seven channels at 12.8 kS/s with everything on. Two runs of different length are subtracted, which
leaves out the start-up. Needs gcc-aarch64-linux-gnu and qemu-user; run it from the project's root.
"""

import subprocess
from collections import Counter

PROGRAM = "build/native/aarch64/exercise"
SHORT_S, LONG_S = 13, 19


def executed(seconds: int) -> Counter[str]:
    """By function. qemu lists each block of code once, and then every time that it runs it."""
    logging = ["-d", "in_asm,exec,nochain", "-D", "/dev/stdout"]
    command = ["qemu-aarch64", "-cpu", "cortex-a72", *logging, PROGRAM, "quiet", str(seconds)]
    lengths: dict[int, int] = {}
    counts: Counter[str] = Counter()
    block = None
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as qemu:
        for line in qemu.stdout or ():
            if line.startswith("Trace"):
                counts[line.split("]")[1].strip()] += lengths[int(line.split("/")[1], 16)]
            elif line.startswith("IN:"):
                block = None
            elif line.startswith("0x"):
                if block is None:
                    block = int(line.split(":")[0], 16)
                    lengths[block] = 0
                lengths[block] += 1
    if qemu.returncode:
        raise subprocess.CalledProcessError(qemu.returncode, command)
    return counts


def main() -> None:
    subprocess.run(["make", "-s", "-j2", "-f", "native/Makefile", PROGRAM], check=True)
    counts = executed(LONG_S) - executed(SHORT_S)
    print(f"{counts.total() / (LONG_S - SHORT_S) / 1e6:.2f} million instructions a second")
    for function, count in counts.most_common(10):
        print(f"{100 * count / counts.total():5.1f} %  {function}")


if __name__ == "__main__":
    main()
