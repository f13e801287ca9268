import importlib
import subprocess
import sys

import pytest

CALLER = """\
from cdsim.compiled import kernel
from package.between import SIZE

@kernel
def size():
    return SIZE
"""


def test_a_cached_kernel_follows_an_edit_to_a_module_that_it_imports(tmp_path):
    package = tmp_path / "package"
    package.mkdir()
    (package / "caller.py").write_text(CALLER)
    (package / "between.py").write_text("from package.constants import SIZE\n")

    def run(size):
        (package / "constants.py").write_text(f"SIZE = {size}\n")
        script = "from package.caller import size; print(size(), len(size.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-Bc", script], cwd=tmp_path, text=True)

    assert [run(1), run(1), run(2)] == ["1 0\n", "1 1\n", "2 0\n"]


def _cut(content):
    return content[: len(content) // 2]


def _flip(content):
    at = len(content) // 2
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """Load one kernel afresh, as a new process would, with its cache below `tmp_path`."""
    (tmp_path / "doubling.py").write_text(
        "from cdsim.compiled import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "kernels"))
    yield lambda: importlib.reload(importlib.import_module("doubling")).double
    del sys.modules["doubling"]


@pytest.mark.parametrize("damage", [_cut, _flip, lambda content: b""])
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_compiled_again_and_mended(fresh_kernel, tmp_path, files, damage):
    fresh_kernel()(1)
    (path,) = tmp_path.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    for hits in 0, 1:
        double = fresh_kernel()
        assert (double(21), len(double.stats.cache_hits)) == (42, hits)


def test_the_cached_code_of_another_signature_is_never_run(fresh_kernel, tmp_path):
    double = fresh_kernel()
    double(1), double(1.0)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert fresh_kernel()(0.25) == 0.5
