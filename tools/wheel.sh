#!/bin/sh
# Makes a wheel that carries every library but NVIDIA's and MPI's, which must be the
# machine's own.
#
# usage: wheel.sh BUILD FOLDER    (from the root of the project, with auditwheel on the PATH)
set -eu
build=$(realpath "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# setuptools leaves files wherever it builds, so it gets a copy of the sources.
cp -R README.md cases pyproject.toml setup.py tools "$work"
mkdir "$work/tools/picrom/licenses"
ldd "$build/picrom" | awk '$2 == "=>" { print $3 }' | xargs tools/licences.sh "$work/tools/picrom/licenses"
PICROM_BUILT=$build python3 -m pip wheel --quiet --disable-pip-version-check --no-deps \
    --no-build-isolation --wheel-dir "$work/plain" "$work"
python3 -m auditwheel repair --wheel-dir "$2" --exclude 'libcublas*' --exclude 'libcudart*' \
    --exclude 'libcurand*' --exclude 'libcusolver*' --exclude 'libmpi*' "$work"/plain/*.whl 2>"$work/log" ||
    { cat "$work/log" >&2 && exit 1; }
echo "The wheel is $(ls "$2"/*.whl)"
