#!/bin/bash
# Downloads the locked libraries for a meter that has no network. It runs on any computer that has
# bash and pip, whatever its processor.
set -euo pipefail

usage() {
    cat <<'END'
Usage: deploy/bundle.sh DIR bookworm|trixie [aarch64|x86_64]

Fills DIR with the wheels for that release of Raspberry Pi OS. The default processor is aarch64.
Copy DIR and the checkout to the meter, and run there: sudo deploy/install.sh --wheels DIR
END
}

case ${2:-} in
bookworm) python_version=3.11 glibc_minor=36 ;;
trixie) python_version=3.13 glibc_minor=41 ;;
*) [[ ${1:-} =~ ^(-h|--help)$ ]] && usage && exit 0 || usage >&2 && exit 2 ;;
esac
processor=${3:-aarch64}
[[ $processor =~ ^(aarch64|x86_64)$ ]] || { usage >&2 && exit 2; }

# pip does not infer that wheels for an older C library fit too.
platforms=(--platform "manylinux2014_$processor")
for minor in $(seq "$glibc_minor" -1 17); do
    platforms+=(--platform "manylinux_2_${minor}_$processor")
done

# pip would judge "only on Linux" by this computer, so such conditions are settled here.
lock=$(mktemp)
trap 'rm -f "$lock"' EXIT
for list in "$(dirname "$0")"/lock/*.txt; do
    sed "s/sys_platform == 'linux'/python_version >= '3'/" "$list" >"$lock"
    "${PYTHON:-python3}" -m pip download --quiet --disable-pip-version-check --dest "$1" \
        --python-version "$python_version" "${platforms[@]}" --only-binary :all: --no-deps \
        --require-hashes --requirement "$lock"
done
echo "$1 holds the wheels for $2 on $processor."
