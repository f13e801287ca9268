from pathlib import Path

import pytest

from cdsim.errors import InputError

SPEC = Path(__file__).parents[3] / "configs" / "das_geng.yaml"


def test_the_sample_supports_the_copula_it_was_drawn_from(run_spec):
    copulas = run_spec(SPEC, command="fit-copula").table("copulas")
    assert copulas["group"].unique().tolist() == [*"123456"]
    assert copulas.groupby("family")["log_likelihood"].sum().idxmax() == "student_t"
    assert (copulas["dof"].dropna() == 6).all()

    keys = "fit.student_t_dof=fitted", "search.copulas=[student_t, frank]"
    copulas = run_spec(SPEC, *keys, command="fit-copula").table("copulas")
    assert copulas["family"].tolist() == ["student_t", "frank"] * 6
    assert copulas["dof"].nunique() == 6

    with pytest.raises(InputError, match="no effect"):
        run_spec(SPEC, keys[0], "search.copulas=[normal]", command="fit-copula")
