import zipfile

import numpy as np
import pytest
from support.files import write_lines, write_workbook

from pocmeter.text import limits, read_table, read_text
from pocmeter_drivers.errors import InputError

EXPECTED = [[5, 0.25, -1234.5], [7, np.nan, 2e-3], [11, 1, 3]]
FORMS = {
    "plain": "order,R [ohm],X\n5,0.25,-1234.5\n7,,2e-3\n11,1,3",
    "semicolons": "order;R (ohm);X\r\n5;0,25;-1234,5\r\n7; ;2E-3\r\n11;1;3\r\n;;\r\n",
    "thousands": "order;R/ohm;X\n5;0,25;-1.234,5\n7;- - -;0,002\n11;1;3",
    "tabs": "order\tR in ohm\tX\r5\t0,25\t−1 234,5\r7\tn/a\t0,002\r11\t1\t3\r",
    "spaces": "order  R[ohm]  X\n 5  0.25  -1234.5\n 7  nan  0.002\n11  1  3",
    "quoted": '"order","R [ohm]","X"\n"5","0,25","-1234,5"\n"7","","0,002"\n"11","1","3"',
    "titles": "Report,,\nDate,2024-01-01,12:00\n\norder,R,X\n-,ohm,ohm\n5,.25,-1234.5\n\n"
    "7,,2e-3\n11,1,3\nTotal,1.25,-1231.5",
    "comments": "# scope, channel 1, 10 kHz, x\n# order,R [ohm],X\n5,2.5e-1,-1.2345e3\n"
    "# pause,1,2\n7,,2e-3\n11,1,3",
    "sep line": "sep=;\norder;R [ohm];X;\n5;0.25;-1234.5;\n7;;0.002;\n11;1;3;",
    "remarks": 'order\tR [ohm]\tX\tnote\n5\t0.25\t-1234.5\tpanel 1\n7\t\t2e-3\t"two\nlines"\n'
    '11\t1 ohm\t3\t5" pipe',
    "joined": "order,R [ohm],X\n5,0.25,-1234.5\norder,R [ohm],X\n7,,2e-3\n11,1,3",
}


def numbers(table, columns):
    return np.concatenate([batch.numbers for batch in table.batches(columns)])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(tmp_path, form, encoding):
    table = read_table(write_lines(tmp_path / "t.csv", FORMS[form], encoding=encoding))
    assert (table.names[:3], table.units[1]) == (("order", "R", "X"), "ohm")
    np.testing.assert_array_equal(numbers(table, [0, 1, 2]), EXPECTED)


def test_a_workbook_is_known_by_its_content(tmp_path):
    rows = [["Title"], [], ["", "order", "R", "X"], ["", 5, "0,25", -1234.5], ["", 7, "", 2e-3]]
    path = write_workbook(tmp_path / "t.CSV", {"notes": [["Read me"]], "empty": [], "data": rows})
    table = read_table(path)
    columns = [table.names.index(name) for name in ("order", "R", "X")]
    np.testing.assert_array_equal(numbers(table, columns), EXPECTED[:2])


def test_three_decimals_alone_are_ambiguous(tmp_path):
    path = write_lines(tmp_path / "t.csv", "a;b", "1.234;229.500")
    with pytest.raises(InputError, match=r"line 2, column 'a'.*--decimal point"):
        numbers(read_table(path), [0, 1])
    assert numbers(read_table(path, "."), [0, 1]).tolist() == [[1.234, 229.5]]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("3;0.5", "line 302, column 'b'.*decimal point"),
        ("3;abc", "line 302, column 'b'.*not a number"),
        ("3;inf", "line 302, column 'b'.*not a number"),
        ('3;"1', "line 302: a quotation mark"),
        ("3;1;5", "line 302: 3 cells"),
        ("3", "line 302: only 1 of 2"),
    ],
)
def test_a_fault_far_down_names_its_line(tmp_path, row, message):
    path = write_lines(tmp_path / "t.csv", "a;b", *["1;2,5"] * 300, row, "1;2")
    with pytest.raises(InputError, match=message):
        numbers(read_table(path), [0, 1])


def test_words_among_the_data_do_not_hide_the_rows_above(tmp_path):
    path = write_lines(tmp_path / "t.csv", "a,b", "1,2", "oh,no", "3,4", "5,6")
    with pytest.raises(InputError, match="line 3"):
        numbers(read_table(path), [0, 1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"a,b\n", "no rows"),
        (b"\x89PNG\r\n" + bytes(range(256)), "not a text file"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as XLSX"),
        (b"PK\x03\x04" + bytes(99), "damaged"),
        (b"PAR1" + bytes(99), "damaged"),
        (b"1" * (limits.LINE_CHARACTERS + 1), "line 1: longer than"),
        (b"1," * (limits.COLUMNS + 1), "more than 16,384 columns"),
    ],
    ids=range(8),
)
def test_refusals(tmp_path, content, message):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("read", "size"), [(read_table, limits.FILE_BYTES), (read_text, limits.SETTINGS_BYTES)]
)
def test_file_size_limits(tmp_path, read, size):
    with (tmp_path / "sparse").open("wb") as file:
        file.truncate(size + 1)
    with pytest.raises(InputError, match="the limit for this kind of file"):
        read(tmp_path / "sparse")


def altered_workbook(tmp_path, part, old, new):
    source = write_workbook(tmp_path / "source.xlsx", {"data": [["a", "b"], [1, 2], [3, 4]]})
    path = tmp_path / "altered.xlsx"
    with zipfile.ZipFile(source) as parts, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as out:
        for name in parts.namelist():
            out.writestr(name, parts.read(name).replace(old, new if part in name else old))
    return path


@pytest.mark.parametrize(
    ("part", "old", "new", "message"),
    [
        ("sheet1", b"<sheetData>", b"<sheetData>" + b" " * 20 * limits.MIB, "unpacks to 20 MiB"),
        ("sheet1", b'r="B3"', b'r="XFD1048576"', "spans more than"),
        (
            "sheet1",
            b"</sheetData>",
            b"<row/>" * 9000 + b"<row>" + b"<c><v>1</v></c>" * 9000,
            "spans more",
        ),
        ("sharedStrings", b'uniqueCount="2"', b'uniqueCount="99999999999"', "spans more than"),
    ],
    ids=["expansion", "far cell", "cells without addresses", "string count"],
)
def test_workbook_limits(tmp_path, part, old, new, message):
    with pytest.raises(InputError, match=message):
        read_table(altered_workbook(tmp_path, part, old, new))


@pytest.mark.parametrize(
    "head",
    [
        "Time;U L1;U L1;U L1\n;Min;Avg;Max\n;V;V;V",
        "Report\nTime;U L1;;\n;V;V;V\n;Min;Avg;Max",
        "Time;U L1 [V]\n;Min;Avg;Max",
    ],
)
def test_a_row_of_statistics_joins_the_names(tmp_path, head):
    (tmp_path / "t.csv").write_text(head + "\n2024-03-14 11:00;220,1;230,5;240,1" * 3)
    table = read_table(tmp_path / "t.csv")
    assert table.names == ("Time", "U L1 Min", "U L1 Avg", "U L1 Max")
    assert table.units == ("", "V", "V", "V")
    assert next(table.batches([2])).numbers.tolist() == [[230.5]] * 3
