import subprocess
import sys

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
