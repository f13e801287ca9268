import csv

import pandas as pd
import pytest

from cdsim.store.table_files import write_csv


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("Société, 5-year", "Société, 5-year"),
        (" =1+1", "' =1+1"),
        ("\n=1+1", "'\n'=1+1"),
        ("\xa0@A1", "'\xa0@A1"),
        ("A\n+1\nB\n -1", "A\n'+1\nB\n' -1"),
        ("A\r=1", "A\\r'=1"),
        ("\t=1", "'\\t=1"),
        ("A\x00\x1b[2J\x85\u202e", "A\\x00\\x1b[2J\\x85\\u202e"),
    ],
)
def test_text_in_a_csv_file_stays_text(tmp_path, text, written):
    write_csv(tmp_path / "table.csv", pd.DataFrame({text: [text], "number": [-1.5]}))
    with (tmp_path / "table.csv").open(newline="", encoding="utf-8") as file:
        assert list(csv.reader(file)) == [[written, "number"], [written, "-1.5"]]
