#!/bin/sh
# Finds the libraries that picrom is built with. docs/installing.md lists the settings that it heeds.
#
# usage: libraries.sh --flags       prints the flags of all, and "missing:NAME" for any that is
#        libraries.sh --has NAME    tells by its status whether that one is there
set -u
prefix=${LIBRARY_PREFIX:-}

compiles() {
    # shellcheck disable=SC2086 # lists of words
    printf '%s\n' "$1" | ${CC:-cc} ${CPPFLAGS:-} -x c - ${LDFLAGS:-} $2 -o /dev/null 2>/dev/null
}

# Fedora, Spack and many a CMake build put libraries into lib64.
folder_of_library() {
    for place in "$1/lib" "$1/lib64" "$1/lib/$(${CC:-cc} -dumpmachine)"; do
        [ -e "$place/lib$library.so" ] || [ -e "$place/lib$library.a" ] || continue
        echo "$place"
        return
    done
    echo "$1/lib"
}

# The flags for a header in ROOT/include, or in one of the subfolders that distributions use.
under() {
    for folder in "$1/include/$name" "$1/include/$name/serial" "$1/include"; do
        [ -f "$folder/$header" ] || continue
        [ "$folder" = /usr/include ] || printf '%s ' "-I$folder"
        [ "$1" = /usr ] || printf '%s ' "-L$(folder_of_library "$1")"
        echo "-l$library"
        return
    done
    return 1
}

# search NAME HEADER LIBRARY PKG_CONFIG_NAME...
search() {
    name=$1 header=$2 library=$3
    shift 3
    [ -n "$prefix" ] && under "$prefix" && return
    for package in "$@"; do
        pkg-config --cflags --libs "$package" 2>/dev/null && return
    done
    for flags in "$(under /usr/local)" "$(under /usr)" "-l$library"; do
        [ -n "$flags" ] && compiles "#include <$header>
int main(void) { return 0; }" "$flags" && echo "$flags" && return
    done
    return 1
}

# conda-forge and Fedora build LAPACKE into OpenBLAS, and Debian keeps it apart.
find_lapacke() {
    [ -z "$prefix" ] && pkg-config --cflags --libs lapacke 2>/dev/null && return
    compiles '#include <lapacke.h>
int main(void) { return LAPACKE_get_nancheck(); }' "$(flags_of openblas) -Wl,--allow-shlib-undefined" ||
        search lapacke lapacke.h lapacke lapacke
}

flags_of() {
    given=$(printenv "$(echo "$1" | tr '[:lower:]' '[:upper:]')_FLAGS") && echo "$given" && return
    case $1 in
    cjson) search cjson cJSON.h cjson libcjson cjson ;;
    openblas) search openblas cblas.h openblas openblas blas-openblas ;;
    lapacke) find_lapacke ;;
    hdf5) search hdf5 hdf5.h hdf5 hdf5 hdf5-serial ;;
    muparser) search muparser muParserDLL.h muparser muparser ;;
    cerf) search cerf cerf.h cerf libcerf ;;
    zlib) search zlib zlib.h z zlib ;;
    esac
}

if [ "$1" = --has ]; then
    flags_of "$2" >/dev/null
    exit
fi
for each in cjson lapacke openblas hdf5 muparser cerf zlib; do flags_of "$each" || echo "missing:$each"; done
