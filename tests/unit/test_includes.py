"""The check of the layout finds each way of reaching upward, and each word out of its place."""

import shutil

import pytest
from command import ROOT

from check_includes import find_faults


def test_the_project_has_no_fault():
    assert find_faults(ROOT) == []


@pytest.mark.parametrize(
    ("path", "line", "fault"),
    [
        ("src/plasma/new.c", '#include "case/settings.h"', "includes src/case/settings.h"),
        ("src/plasma/new.c", '#include "../case/settings.h"', "not a path from a root"),
        ("src/models/lowrank/new.c", '#include "models/surrogate/auto.h"', "not below it"),
        ("src/cli/new.c", '#include "base/text.h"', "not below it"),
        ("kernels/new.h", "struct context;", "declares struct context of src/run"),
        ("kernels/new.h", "struct a { struct model *m; };", "declares struct model of src/models"),
        ("src/base/new.c", "void case_destroy(void *document);", "declares case_destroy"),
        ("src/extra/new.c", "", "has no place"),
        ("src/run/new.c", 'int same = strcmp(name, "hrom");', "names a model"),
        ("src/run/new.c", '#include "solvers/pic/pic.h"', "assumes particles"),
        ("src/run/new.c", '#include "models/lowrank/method.h"', "assumes a low rank"),
        ("src/run/new.c", "/* Version 0.1.0 had none. */", "speaks of a release"),
    ],
)
def test_a_reach_upward_is_found(tmp_path, path, line, fault):
    for top in ("include", "src", "kernels"):
        shutil.copytree(ROOT / top, tmp_path / top)
    (tmp_path / path).parent.mkdir(exist_ok=True)
    (tmp_path / path).write_text(line + "\n")
    (found,) = find_faults(tmp_path)
    assert fault in found
