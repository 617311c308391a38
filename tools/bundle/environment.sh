# shellcheck shell=sh disable=SC2034,SC2154
# What the bundle's scripts share. They set $bundle to its folder, and then read this file.

# The machine supplies NVIDIA's libraries: from CUDA_LIBRARIES, from a toolkit, or from pip.
nvcc=$(command -v nvcc) || nvcc=
for folder in "${CUDA_LIBRARIES:-}" "${CUDA_HOME:-/usr/local/cuda}/lib64" "${nvcc%/*}/../lib64" \
    "${VIRTUAL_ENV:-${CONDA_PREFIX:-$HOME/.local}}"/lib/python3*/site-packages/nvidia/cu13/lib \
    /usr/local/lib/python3*/*-packages/nvidia/cu13/lib; do
    case $folder in
    "" | /../lib64) ;;
    *:*) LD_LIBRARY_PATH=${LD_LIBRARY_PATH:+$LD_LIBRARY_PATH:}$folder ;;
    *) [ ! -d "$folder" ] || LD_LIBRARY_PATH=${LD_LIBRARY_PATH:+$LD_LIBRARY_PATH:}$folder ;;
    esac
done
export LD_LIBRARY_PATH

# picrom never uses OpenBLAS's threads, and under `ulimit -v` they can hang.
export OPENBLAS_NUM_THREADS=1

# The machine's C library serves if it is as new as the one that the bundle was built with.
# Otherwise programs start through the bundle's own loader.
glibc=$(getconf GNU_LIBC_VERSION 2>/dev/null) || glibc=2.0
loader=
if [ "${glibc#*2.}" -lt @GLIBC_MINOR@ ]; then
    for loader in "$bundle"/glibc/ld-linux*; do break; done
fi

# become PROGRAM ARGUMENT...: replaces the shell by a program of the bundle. The words of $prefix,
# if it has any, name a command that is to run it.
become() {
    program=$bundle/bin/$1
    shift
    libraries=$bundle/glibc:$bundle/lib:${LD_LIBRARY_PATH:+$LD_LIBRARY_PATH:}/usr/lib64
    # shellcheck disable=SC2086 # a list of words
    exec $prefix ${loader:+"$loader" --library-path "$libraries"} "$program" "$@"
}
