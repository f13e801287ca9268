import pickle
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

from cdsim.build.history.panel import read_history
from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.errors import InputError
from cdsim.market.history.panel_cleaning import SampledHistory
from cdsim.market.history.panel_history import PanelHistory, RatedClass
from cdsim.spec.history.panel import PanelSpec
from tests.dasgeng import small

pytestmark = pytest.mark.filterwarnings("ignore::cdsim.errors.CdsimWarning")
KNOWN = 44


def history(rated):
    panel = small.panel()
    quotes = SampledHistory(panel.dates, panel.issuers, panel.hazard, panel.step)
    labels = dict(zip(panel.issuers, panel.classes.tolist(), strict=True)) | {panel.issuers[0]: 3}
    return PanelHistory(quotes, {k: RatedClass(v) for k, v in labels.items()} if rated else 3)


@pytest.mark.parametrize("rated", [False, True])
def test_no_quote_after_the_date_changes_the_fit_before_it(rated):
    base = history(rated)
    hazard, cut = base.quotes.hazard.copy(), base.quotes.dates[KNOWN - 1]
    hazard[KNOWN:] = hazard[KNOWN:, ::-1]
    hazard[KNOWN:, 1], hazard[KNOWN:, 2] = 0.01, np.nan
    changed = pickle.loads(pickle.dumps(replace(base, quotes=replace(base.quotes, hazard=hazard))))
    assert changed.as_of(None, 36).issuers != base.as_of(None, 36).issuers
    first, second = (fit_panel(each.as_of(cut, 36)) for each in (base, changed))
    np.testing.assert_equal(asdict(first), asdict(second))
    whole = changed.continued(second.panel)
    columns = [base.quotes.names.index(name) for name in second.panel.issuers]
    np.testing.assert_array_equal(whole.hazard, hazard[:, columns])


def test_a_rating_counts_from_its_date(tmp_path):
    panel = small.panel()
    names, cut = panel.issuers[:4], panel.dates[KNOWN]
    table = pd.DataFrame(panel.hazard[:, :4], pd.Index(panel.dates, name="date"), names)
    table.to_csv(tmp_path / "panel.csv")
    ratings = {"issuer": names, "date": [cut, cut, cut, cut + 1], "rating": ["2", "2", "2", "A"]}
    pd.DataFrame(ratings).to_csv(tmp_path / "ratings.csv", index=False)
    classes = {"path": tmp_path / "ratings.csv"}
    spec = PanelSpec(path=tmp_path / "panel.csv", values="hazard", unit="fraction", classes=classes)
    earlier, later = (read_history(spec)[0].as_of(date, 36) for date in (cut, cut + 1))
    assert (earlier.issuers, earlier.class_basis) == (names[:3], "numbered")
    assert (later.issuers, later.class_basis) == (names, "agency")
    with pytest.raises(InputError, match="Every rating is dated after"):
        read_history(spec)[0].as_of(cut - 1, 36)
