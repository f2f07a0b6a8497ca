import pytest
import xlsxwriter
from pytest import approx
from support.sites import site_text

from pocmeter.rules.impedance import supply_impedance
from pocmeter.site import SiteError, parse_site


def impedance(folder, text=None, name="z.csv", **grid):
    if text is not None:
        (folder / name).write_text(text, encoding="utf-16")
    return supply_impedance(parse_site(site_text(grid=grid, supply={"table_file": name}), folder))


@pytest.mark.parametrize(
    "text",
    [
        "order,r_ohm,x_ohm\n3,0.009,0.012\n7,0.03,0.04\n",
        "Messung Trafo 3\n\nFrequenz [Hz];R [mΩ];X [mΩ]\n0;5;0\n150;9;12,0\n\n350;30;40\n",
        "F\tR\tX\nkHz\tOhm\tOhm\n0,35\t0,03\t0,04\n0,15\t0,009\t0,012\n",
        "frequency_hz,r_ohm,x_ohm\nHz,-,-\n150,0.009,0.012\n350,0.03,0.04\n",
        "H,X_MOHM,R_MOHM\n3,12,9\n7,40,30\n",
        "f,|Z|,angle_deg\n150,0.015,53.130102\n350,0.05,53.130102\n",
    ],
)
def test_every_layout_gives_the_same_impedance(tmp_path, text):
    assert impedance(tmp_path, text).phase_ohm[[3, 5]] == approx([0.009 + 0.012j, 0.0195 + 0.026j])


def test_a_workbook_with_the_neutral(tmp_path):
    rows = [
        ["h", "R", "X", "RN", "XN"],
        [3, 0.01, 0.02, 0.002, 0.004],
        [5, 0.01, 0.03, 0.004, 0.006],
    ]
    with xlsxwriter.Workbook(tmp_path / "z.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    ohm = impedance(tmp_path, name="z.xlsx", at_busbar=False).neutral_ohm
    assert ohm[4] == approx(0.003 + 0.005j)


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("3,0.009,0.012\n7,0.03,0.04\n", "Name them"),
        ("h,r_ohm,x_ohm\n-,mOhm,mOhm\n3,9,12\n7,30,40\n", "also said to be in mOhm"),
        ("order,z\n3,0.015\n7,0.05\n", "z_ohm and angle_deg"),
        ("order,r,x\n3,9,12\n7,30,40\n", "Ω or mΩ"),
        ("order,r,x\n150,0.009,0.012\n350,0.03,0.04\n", "orders, Hz or kHz"),
        ("order,r,x\n3,0.009,0.012\n7,,0.04\n", "line 3"),
        ("order,r,x\n3,0.009,0.012\n7,-0.03,0.04\n", "line 3"),
        ("order,r [V],x\n3,0.009,0.012\n7,0.03,0.04\n", "ohm is expected"),
        ("order,r,resistance,x\n3,0.01,0.01,0.01\n7,0.03,0.03,0.04\n", "same quantity"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, remedy):
    with pytest.raises(SiteError, match=remedy):
        impedance(tmp_path, text)
