import pytest

from cdsim.errors import InputError
from cdsim.inputs.readers.holidays import read_holidays


@pytest.mark.parametrize(
    "text",
    [
        "2022-12-26\n2022-06-20\n2022-06-20\n",
        "Holiday,Date\nJuneteenth,06/20/2022\nChristmas,12/26/2022\n",
        "date\n20220620\n20221226\n",
        "2022-06-20,2022-12-26\n",
    ],
)
def test_one_calendar_in_every_layout(saved, no_warnings, text):
    assert read_holidays(saved(text)).astype(str).tolist() == ["2022-06-20", "2022-12-26"]


def test_two_calendars_need_column(saved):
    path = saved("London,Tokyo\n2022-06-02,2022-07-18\n2022-06-03,\n")
    with pytest.raises(InputError, match=r"'London', 'Tokyo'.*`column`"):
        read_holidays(path)
    assert read_holidays(path, column="Tokyo").astype(str).tolist() == ["2022-07-18"]


@pytest.mark.parametrize("text", ["date\n2022-06-20\nJune\n", "date\n2022-06-20\n2022-02-30\n"])
def test_what_is_no_date_is_refused(saved, text):
    with pytest.raises(InputError, match="line 3"):
        read_holidays(saved(text))
