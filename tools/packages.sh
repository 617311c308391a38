#!/bin/sh
# Installs the missing Debian packages of the given groups, saying so.
# With --name first, with INSTALL_PACKAGES=no, or on a system without apt, it only names them.
set -eu

succeeds() { "$@" >/dev/null 2>&1; }
has_library() { succeeds "$(dirname "$0")/libraries.sh" --has "$1"; }
has_command() { succeeds command -v "$1"; }
has_header() { echo "#include <$1>" | succeeds "${CC:-cc}" -E -; }

missing=
# need PACKAGE TEST...: the test asks for the thing itself, so a copy from elsewhere will do.
need() {
    package=$1
    shift
    "$@" || missing="$missing $package"
}

case ${INSTALL_PACKAGES:-yes} in
yes | no) ;;
*) echo "INSTALL_PACKAGES: must be yes or no, not $INSTALL_PACKAGES" >&2 && exit 2 ;;
esac

only_name=false
for group in "$@"; do
    case $group in
    --name) only_name=true ;;
    build)
        need build-essential has_header omp.h
        need pkg-config has_command pkg-config
        need libcjson-dev has_library cjson
        need libopenblas-dev has_library openblas
        need liblapacke-dev has_library lapacke
        need zlib1g-dev has_library zlib
        need libmuparser-dev has_library muparser
        need libcerf-dev has_library cerf
        need libhdf5-dev has_library hdf5
        ;;
    python)
        need python3 has_command python3
        [ "${INSTALL_PACKAGES:-}" = no ] || need python3-venv succeeds python3 -c 'import ensurepip'
        ;;
    report) need "python3-h5py python3-matplotlib python3-numpy" succeeds "$(dirname "$0")/picrom-report" --has-python ;;
    mpi) need "libopenmpi-dev openmpi-bin" has_command mpicc ;;
    cmocka) need libcmocka-dev succeeds pkg-config --exists cmocka ;;
    test)
        need libsimde-dev has_header simde/x86/avx512.h
        need locales test -e /usr/share/i18n/locales/de_DE
        need cmake has_command cmake
        ;;
    fuzz)
        need clang-19 has_command clang-19
        need libclang-rt-19-dev succeeds dpkg -s libclang-rt-19-dev
        ;;
    lint)
        need clang-format-19 has_command clang-format-19
        need clang-tidy-19 has_command clang-tidy-19
        need libomp-19-dev succeeds dpkg -s libomp-19-dev
        ;;
    *) echo "$0: no group of packages is named $group" >&2 && exit 2 ;;
    esac
done
[ -n "$missing" ] || exit 0

sudo=
[ "$(id -u)" = 0 ] || sudo=sudo
if $only_name || [ "${INSTALL_PACKAGES:-}" = no ] || ! has_command apt-get || ! has_command "${sudo:-sh}"; then
    echo "picrom needs these Debian packages, or your system's like of them:$missing" >&2
    $only_name && echo "On Debian and Ubuntu, \`make run\` or \`make test\` installs them." >&2
    exit 1
fi
echo "Installing the missing Debian packages:$missing"
$sudo apt-get update -qq
# shellcheck disable=SC2086 # a list of words
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
