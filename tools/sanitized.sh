#!/bin/bash
# Runs Python with a core that is built under ASan and UBSan, from the project's root:
#   tools/sanitized.sh -m pytest tests/log
set -euo pipefail

python=.venv/bin/python
flags="-fsanitize=address,undefined -fno-sanitize-recover=all -g"
CFLAGS="$flags" LDFLAGS="$flags" "$python" setup.py --quiet build --build-base build/sanitized \
    --build-lib build/sanitized/lib
LD_PRELOAD="$(cc -print-file-name=libasan.so)"
# Python itself never frees everything. tests/native checks the core for leaks.
export LD_PRELOAD ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc
export PYTHONPATH="$PWD/build/sanitized/lib"
"$python" -c 'import pocmeter._core as core; assert "sanitized" in core.__file__'
exec "$python" "$@"
