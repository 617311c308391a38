"""The check of includes finds each way of reaching upward."""

import shutil

import pytest
from command import ROOT

from check_includes import find_faults


def test_the_project_has_no_fault():
    assert find_faults(ROOT) == []


@pytest.mark.parametrize(
    ("path", "line", "fault"),
    [
        ("src/plasma/new.c", '#include "input/settings.h"', "includes src/input/settings.h"),
        ("src/plasma/new.c", '#include "../input/settings.h"', "not a path from a root"),
        ("src/models/surrogate/new.c", '#include "models/lowrank/eim.h"', "not below it"),
        ("src/cli/new.c", '#include "base/text.h"', "not below it"),
        ("kernels/new.h", "struct session;", "declares struct session of src/run"),
        ("kernels/new.h", "struct a { struct model *m; };", "declares struct model of src/models"),
        ("src/base/new.c", "void case_destroy(void *document);", "declares case_destroy"),
        ("src/extra/new.c", "", "has no place"),
    ],
)
def test_a_reach_upward_is_found(tmp_path, path, line, fault):
    for top in ("include", "src", "kernels"):
        shutil.copytree(ROOT / top, tmp_path / top)
    (tmp_path / path).parent.mkdir(exist_ok=True)
    (tmp_path / path).write_text(line + "\n")
    (found,) = find_faults(tmp_path)
    assert fault in found
