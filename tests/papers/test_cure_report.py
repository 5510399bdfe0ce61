"""Reports on models whose lifetimes may be infinite."""

import pytest

import derive


@pytest.mark.slow
@pytest.mark.parametrize("model", ["gompertz", "exponential_geometric_cure"])
def test_no_formula_is_left_out(model, tmp_path):
    assert derive.report(model, tmp_path, replicates=20).left_out == ()
    page = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert "The quantile is infinite if the cdf levels off" in page
    assert ("whose count is 0 never fail" in page) == model.endswith("_cure")
