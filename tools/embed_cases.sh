#!/bin/sh
# Prints the given cases as a C table, so that `picrom init` needs no files beside the program.
# A case loses its opening brace, after which init puts a key, and its name, which is then the file's.
set -eu
echo 'const char *const shipped_cases[][2] = {'
for file in "$@"; do
    echo "{\"$(echo "$file" | sed 's|^cases/||; s|\.json$||; s|/|_|')\","
    sed '1d; /^  "name":/d; s/[\\"]/\\&/g; s/.*/"&\\n"/' "$file"
    echo '},'
done
echo '{0, 0}};'
