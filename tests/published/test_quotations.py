import pandas as pd
import pytest
import reference


@reference.needed
@pytest.mark.parametrize("name", reference.QUOTED)
def test_every_case_on_an_example_series_is_quoted_without_a_slip(name):
    originals = [case for case in reference.read(name) if reference.ships(name, case)]
    for quoted, original in zip(reference.QUOTED[name], originals, strict=True):
        assert quoted == {key: ({"std_errors": {}} | original)[key] for key in quoted}
        assert {key for key in ("loglik", "aicc", "forecast") if original.get(key)} <= set(quoted)


@reference.needed
@pytest.mark.parametrize("name", reference.REBUILT)
def test_a_rebuilt_table_is_the_original(name):
    original = pd.read_csv(reference.FOLDER / name)
    pd.testing.assert_frame_equal(reference.table(name), original, check_dtype=False, rtol=1e-12)
