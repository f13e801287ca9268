import importlib
import sys

import numba
import pytest

from cdsim import _second_compiler
from cdsim._second_compiler import compile_meanwhile
from cdsim.dasgeng.search import replications
from cdsim.parallel import Workers
from tests.pipeline.test_runner import PANEL, write_inputs


@pytest.fixture
def triple(tmp_path, monkeypatch):
    """Loads a kernel afresh, on a machine of two cores."""
    (tmp_path / "tripling.py").write_text(
        "from cdsim.compiled import kernel\n@kernel\ndef triple(x):\n    return 3 * x\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    yield lambda: importlib.reload(importlib.import_module("tripling")).triple
    del sys.modules["tripling"]


def test_a_call_takes_what_the_second_process_compiled(triple, monkeypatch):
    compile_meanwhile(kernel := triple(), 0.0)
    assert (kernel(2.0), len(kernel.stats.cache_hits)) == (6.0, 1)
    monkeypatch.setattr(_second_compiler, "_start", lambda job: pytest.fail("It is cached."))
    compile_meanwhile(triple(), 0.0)


@pytest.mark.parametrize("program", ["false", "/no/such/python"])
def test_without_the_second_process_the_kernel_is_compiled_here(triple, monkeypatch, program):
    monkeypatch.setattr(sys, "executable", program)
    compile_meanwhile(kernel := triple(), 0.0)
    assert (kernel(2.0), len(kernel.stats.cache_hits)) == (6.0, 0)


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_search_is_compiled_ahead_for_the_types_that_it_is_given(
    run_spec, tmp_path, monkeypatch, jobs
):
    asked = set()
    monkeypatch.setattr(
        replications,
        "compile_meanwhile",
        lambda kernel, *arguments: asked.add(tuple(map(numba.typeof, arguments))),
    )
    write_inputs(tmp_path)
    run_spec(PANEL, command="evaluate-q", workers=Workers(jobs))
    assert len(asked) == (jobs > 1)
    assert asked <= set(replications._class_curves.signatures)
