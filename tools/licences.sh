#!/bin/sh
# Copies the licences of libraries that are to be passed on, from where Debian keeps them.
#
# usage: licences.sh FOLDER LIBRARY...
set -eu
folder=$1
shift
for library in "$@"; do
    real=$(realpath "$library")
    package=$({ dpkg -S "$real" || dpkg -S "${real#/usr}"; } 2>/dev/null | sed 's/:.*//; 1q')
    notice=/usr/share/doc/$package/copyright
    if [ -f "$notice" ]; then
        cp "$notice" "$folder/$package"
    else
        echo "note: no licence was found for $library; add it before you pass the copy on" >&2
    fi
done
[ ! -d /usr/share/common-licenses ] || [ -d "$folder/common-licenses" ] || cp -RL /usr/share/common-licenses "$folder"
