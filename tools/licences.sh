#!/bin/sh
# Copies the licences of libraries that are to be passed on, from where Debian keeps them. SOURCES
# says where each library's source code is, as the GPL and the LGPL require.
#
# usage: licences.sh FOLDER LIBRARY...
set -eu
folder=$1
shift
[ -f "$folder/SOURCES" ] || cat >"$folder/SOURCES" <<END
The libraries that come with picrom are unchanged copies from $(. /etc/os-release && echo "$PRETTY_NAME").
They are loaded as shared libraries, so you may replace any of them with your own build.
Each line below has a library, and the source package and version that it was built from.
On that system, "apt-get source PACKAGE=VERSION" fetches the source code. Every version is also kept at
https://snapshot.debian.org/package/PACKAGE/VERSION/ for Debian, and at
https://launchpad.net/ubuntu/+source/PACKAGE/VERSION for Ubuntu.

END
for library in "$@"; do
    real=$(realpath "$library")
    package=$({ dpkg -S "$real" || dpkg -S "${real#/usr}"; } 2>/dev/null | sed 's/:.*//; 1q')
    notice=/usr/share/doc/$package/copyright
    if [ -f "$notice" ]; then
        cp "$notice" "$folder/$package"
        dpkg-query --show --showformat "${library##*/}"' ${source:Package} ${source:Version}\n' "$package" |
            sed 1q >>"$folder/SOURCES"
    else
        echo "note: no licence was found for $library; add it before you pass the copy on" >&2
    fi
done
[ ! -d /usr/share/common-licenses ] || [ -d "$folder/common-licenses" ] || cp -RL /usr/share/common-licenses "$folder"
