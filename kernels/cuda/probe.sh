#!/bin/sh
# Finds out whether a CUDA toolkit can build the plug-in, by compiling and linking a small one.
#
# usage: probe.sh CACHE CC NVCC NVCC_FLAG...
#
# Prints the -I and -L flags that the toolkit needs, or else "unsuitable" and the reason.
# A success is kept in the file CACHE until the arguments or nvcc change.
set -u
cache=$1 cc=$2 nvcc=$3
shift 3

unsuitable() {
    echo "unsuitable $*"
    exit
}

program=$(command -v "$nvcc") || unsuitable "there is no program $nvcc"
program=$(realpath "$program")
key="$cc $program $(stat -c %Y "$program") $*"
if [ -f "$cache" ] && [ "$(head -n 1 "$cache")" = "$key" ]; then
    tail -n 1 "$cache"
    exit
fi

work=$(mktemp -d) || unsuitable "there is no room for temporary files"
trap 'rm -rf "$work"' EXIT
cat >"$work/probe.cu" <<'END'
#include <cublas_v2.h>
#include <curand.h>
#include <cusolverDn.h>
struct job { double *value; };
__global__ void kernel(const __grid_constant__ job job) { *job.value = 1; }
void *const needed[] = {(void *)cudaGraphInstantiateWithFlags, (void *)cublasSetWorkspace,
                        (void *)cusolverDnDgesvd, (void *)curandSetGeneratorOrdering};
void *function(int index) { return needed[index]; }
END

# nvcc may be a wrapper, so it is asked where its toolkit is. The HPC SDK keeps that in
# cuda/VERSION, and cuBLAS, cuSOLVER and cuRAND apart in math_libs/VERSION.
top=$("$nvcc" --dryrun -c "$work/probe.cu" 2>&1 | sed -n 's/^#\$ TOP=//p' | head -n 1)
top=$(realpath "${top:-${program%/*}/..}")
flags=
for root in "$top" "$top/targets/$(uname -m)-linux" "${top%/*/*}/math_libs/${top##*/}"; do
    # Naming a folder that the compiler searches anyway would change the order of its search.
    [ "$root" = /usr ] && continue
    [ -d "$root/include" ] && flags="$flags -I$root/include"
    for libraries in lib64 lib; do
        [ -d "$root/$libraries" ] && flags="$flags -L$root/$libraries" && break
    done
done

first_error() { { grep -iE 'error|fatal|cannot|undefined' "$work/log" || cat "$work/log"; } | head -n 1 | sed "s|$work/||g"; }

# shellcheck disable=SC2086 # lists of words
{
    "$nvcc" $flags "$@" -c "$work/probe.cu" -o "$work/probe.o" >"$work/log" 2>&1 ||
        unsuitable "$nvcc cannot compile it ($(first_error))"
    $cc -shared -Wl,-z,defs "$work/probe.o" $flags -lcublas -lcusolver -lcurand -lcudart -lstdc++ \
        -o "$work/probe.so" >"$work/log" 2>&1 ||
        unsuitable "it cannot be linked with the libraries of $nvcc ($(first_error))"
}
mkdir -p "$(dirname "$cache")" && printf '%s\n' "$key" "$flags" >"$cache"
echo "$flags"
