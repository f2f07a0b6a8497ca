#!/bin/bash
# For `make lock`: rewrites deploy/lock from setup.cfg and pyproject.toml.
# Versions stay where they can. Arguments go to uv: --upgrade, or --upgrade-package NAME.
set -euo pipefail
cd "$(dirname "$0")/.."

# One list serves each system and each Python from 3.11 on, so bookworm and trixie run the same code.
lock() {
    uv pip compile - --output-file "deploy/lock/$1" --universal --python-version 3.11 \
        --fork-strategy fewest --generate-hashes --only-binary :all: --no-header --no-annotate \
        --no-python-downloads --quiet "${@:2}"
}

python3 - <<'END' | lock meter.txt "$@"
import configparser
setup = configparser.ConfigParser()
setup.read("setup.cfg")
print(setup["options"]["install_requires"], setup["options.extras_require"]["gpio"])
END
python3 - <<'END' | lock build.txt "$@"
import tomllib
print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")
END
