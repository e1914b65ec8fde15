"""Every variant must give the clean file's numbers, and every doubtful file a message with its line."""

import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drawbar import problems
from drawbar.optimizer import InputError, TableParameter
from drawbar.optimizer.definition.overrides import with_setting
from drawbar.optimizer.tables.files import decode
from drawbar.optimizer.units import number
from drawbar.problems.components.converter_table import CONVERTER
from drawbar.problems.components.engine import ENGINE

SPEED, TORQUE = [800, 1400, 2100, 2250], [640.5, 1080, 680, 0]
CLEAN = "speed [rpm],torque [Nm]\n800,640.5\n1400,1080\n2100,680\n2250,0\n"
BODY = CLEAN.partition("\n")[2]
SEMICOLONS = BODY.replace(",", ";").replace(".", ",")
VARIANTS = {
    "semicolons": "speed;torque\n" + SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "aligned with spaces": "engine speed [1/min]   full load torque (N m)\n" + BODY.replace(",", "      "),
    "single spaces": "n M\n" + SEMICOLONS.replace(";", " "),
    "quoted decimal commas": 'rpm,Nm\n800,"640,5"\n1400,1080\n2100,680\n2250,0',
    "thousands commas": 'rpm,Nm\n800,640.5\n"1,400","1,080"\n"2,100",680\n"2,250",0',
    "thousands points": "rpm;Nm\n800;640,5\n1.400;1.080\n2.100;680\n2.250;0",
    "thousands spaces": "rpm;Nm\n800;640,5\n1\u00a0400;1 080\n2 100;680\n2'250;0",
    "exponents": "rpm;Nm\n8E+02;6,405E+02\n1,4E3;1080\n2100;680\n2250;0",
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "title and notes": "Engine D-260, test 4\n\n# bench 2\n" + CLEAN.replace("\n21", "\n\n,\n21") + "Source: maker\n",
    "commented header": "# " + CLEAN,
    "Excel's sep line": "sep=;\nSPEED;TORQUE\n" + SEMICOLONS,
    "row of units": "speed,torque\nmin⁻¹,N·m\n" + BODY,
    "extra and reordered": "No.,Torque,remark,Speed\n1,640.5,,800\n2,1080,peak,1400\n3,680,,2100\n4,0,,2250",
    "Russian": "Частота вращения, об/мин;Крутящий момент, Н·м\n" + SEMICOLONS,
    "Russian symbols": "n, мин-1;Мк, Нм\n" + SEMICOLONS,
    "units in names": "speed_rpm,torque_nm\n" + BODY,
    "falling": "rpm,Nm\n" + "\n".join(BODY.splitlines()[::-1]),
    "capitals": "SPEED [RPM],TORQUE [N*M]\n" + BODY,
    "dashes for units": CLEAN.replace("\n", "\n-,-\n", 1),
    "a total": CLEAN + "Total,2400.5\n",
    "exponents beside decimal commas": "rpm;Nm;x\n800;6.405e2;0,5\n1400;1.080e3;\n2100;680;\n2250;0;",
    "a row twice": CLEAN.replace("2100,680\n", "2100,680\n2100,680\n"),
}


def engine(source):
    table = with_setting(ENGINE, source).value
    return table["speed"].tolist(), table["torque"].tolist()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants(write, variant):
    assert engine(write("e.csv", VARIANTS[variant])) == (SPEED, TORQUE)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1251"])
def test_encodings(write, encoding):
    assert engine(write("e.txt", VARIANTS["Russian"], encoding)) == (SPEED, TORQUE)


def test_western_encoding(write):
    assert engine(write("e.csv", "Prüfstand 3\nDrehzahl;Drehmoment [N·m]\n" + SEMICOLONS, "cp1252")) == (SPEED, TORQUE)


@pytest.mark.parametrize(
    ("header", "speed_unit", "factor"),
    [
        ("speed [rad/s],torque [kgf·m]", 9.549297, lambda rpm: 9.80665),
        ("speed (1/min),torque (lbf·ft)", 1, lambda rpm: 1.355818),
        ("rpm,power [kW]", 1, lambda rpm: 9549.297 / rpm),
        ("rpm,hp", 1, lambda rpm: 7120.909 / rpm),
        ('n,"Ne, л.с."', 1, lambda rpm: 7023.496 / rpm),
    ],
)
def test_units_and_power_in_place_of_torque(write, header, speed_unit, factor):
    rows = [f"{rpm / speed_unit},{torque / factor(rpm)}" for rpm, torque in zip(SPEED, TORQUE, strict=True)]
    problem = problems.get("converter").with_values(engine=write("e.csv", "\n".join([header, *rows])))
    assert problem.values["drive"].engine.torque == approx(TORQUE, rel=1e-6)


@pytest.mark.parametrize(
    "content", ["i [%];K;λ\n0;2;3,5E-06\n70;1,186;2,41E-06", "i,K,lambda [1e-6 min^2/m]\n0%,2,3.5\n70%,1.186,2.41"]
)
def test_per_cent_and_powers_of_ten(write, content):
    table = with_setting(CONVERTER, write("c.csv", content)).value
    assert [values.tolist() for values in table.columns.values()] == [[0, 0.7], [2, 1.186], [3.5e-6, 2.41e-6]]


def test_workbooks(write):
    rows = [
        ["Engine"],
        [],
        [None, "Speed", "Torque"],
        [None, "rpm", "Nm"],
        *zip([None] * 4, SPEED, TORQUE, strict=True),
    ]
    assert engine(write("one.xlsx", workbook(notes=[["hello"]], data=rows))) == (SPEED, TORQUE)
    write("two.xlsx", workbook(old=rows[:-1], new=rows))
    assert engine("two.xlsx#new") == (SPEED, TORQUE)
    with pytest.raises(InputError, match="several sheets: old, new"):
        engine("two.xlsx")
    with pytest.raises(InputError, match='Unknown sheet "neu"'):
        engine("two.xlsx#neu")


def test_data_frames_and_vecto_column_order(write):
    assert engine(pd.DataFrame({"torque": TORQUE, "speed": SPEED})) == (SPEED, TORQUE)
    assert engine(write("e.vfld", "a,b,c\n" + BODY.replace("\n", ",-50\n"))) == (SPEED, TORQUE)
    assert "header is not known" in with_setting(ENGINE, "e.vfld").value.notices[0]


@pytest.mark.parametrize("name", problems.names())
def test_every_table_of_every_problem_as_a_russian_spreadsheet_saves_it(write, name):
    tables = [item for item in problems.get(name).definition.parameters if isinstance(item, TableParameter)]
    for item in (item for item in tables if item.value is not None):
        frame = pd.read_csv(item.value.source, comment="#").iloc[:, ::-1]
        text = "Таблица 1\r\n\r\n" + frame.to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n")
        assert with_setting(item, write("t.csv", text, "cp1251")).value == item.value
        frame.to_excel("t.xlsx", index=False, startrow=2, startcol=1)
        assert with_setting(item, "t.xlsx").value == item.value


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("speed,torque,Torque [Nm]\n800,1,2", 'line 1: "torque" and "Torque \\[Nm\\]" both give torque'),
        ("rpm;Nm\n800;640\n1400;1,200", 'line 3: torque "1,200" could be 1.2 or 1200'),
        ('rpm,Nm\n800,640\n1400,"1,200"', 'line 3: torque "1,200" could be'),
        ("rpm,Nm\n800,640\n1,400,880", "line 3: 3 cells under 2 headers"),
        ("rpm,Nm,note\n800,640,\n1500,1,100,peak\n1600,900,", "line 3: 4 cells under 3 headers"),
        ("n [rpm],M [Nm],max torque [Nm]\n800,1,2", "line 1: .*both give torque"),
        ("rpm,torque x10^2 [Nm]\n800,5", "line 1: .*could go either way"),
        ("rpm,Nm\n800,\n1400,880", "line 2: torque is empty"),
        ("rpm,Nm\n800,640\n1400", "line 3: torque is empty"),
        ("rpm;Nm\n800;640\n1400;1,2OO", 'line 3: torque "1,2OO" is not a number'),
        ("rpm,Nm\n800,640\n#N/A,700\n1400,800", 'line 3: speed "#N/A" is not a number'),
        ("rpm,Nm\n800,nan\n1400,800", 'line 2: torque "nan" is not a number'),
        ("rpm,Nm\n800,640\n800,650", "line 3: speed 800 is also on line 2"),
        ("rpm,Nm\n800,1\n1200,2\n140,3\n1600,4", "line 4: speed 140 is out of order"),
        ("speed [kg],torque\n800,640", "line 1: .*cannot be converted to rpm"),
        ("speed,power\n800,64", "line 1: .*needs its unit"),
        ("speed,colour\n800,640", "line 1: no column for torque or power"),
        ("rpm,800,1400,2100\nNm,640,8B0,680", "column 3: torque"),
        (BODY, "line 1: the table has no header"),
        ("rpm,Nm\n", "no rows"),
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        (b"PK\x03\x04junk", "not a readable workbook"),
        ('{"Torque Map": [\n[800, 640],\n[900]]}', "line 3: .*not a pair of numbers"),
        ('{"Torque Map": [\n[800, 640]\n[900, 1]]}', "line 3: not valid JSON"),
    ],
)
def test_doubtful_files(write, content, message):
    with pytest.raises(InputError, match=f"^bad.csv.*{message}"):
        engine(write("bad.csv", content))


def test_large_files_are_refused(write):
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 21 * 2**20)
    for content in (b"1" * 21 * 2**20, "rpm,Nm\n" + "1,2\n" * 100_001, bomb.getvalue()):
        with pytest.raises(InputError, match="too large"):
            engine(write("big", content))


@given(st.text('0123456789,;.\t\n "#-%[](e', max_size=60), st.sampled_from(["", "rpm,Nm\n", "speed torque\n"]))
def test_no_text_gives_a_traceback(tmp_path_factory, text, header):
    path = tmp_path_factory.mktemp("fuzz") / "e.vfld"
    path.write_text(header + text)
    try:
        speeds, _ = engine(path)
    except InputError as error:
        assert "e.vfld" in str(error)
    else:
        assert speeds == sorted(set(speeds))


def test_nothing_is_dropped_without_a_word(write):
    assert (
        "line 3 is read as a comment"
        in with_setting(ENGINE, write("e.csv", CLEAN.replace("1400", "#1400"))).value.notices[0]
    )
    assert engine(write("e.txt", "# speed torque\n# rpm kgf*m\n800 10\n900 20"))[1] == [98.0665, 196.133]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Частота", "cp1251"), ("двигатель 2", "cp1251"), ("Ø100", "cp1252"), ("rotação", "cp1252"), ("λ·10⁶", "utf-8")],
)
def test_one_word_is_enough_to_tell_the_encoding(name, encoding):
    assert decode(f"motor,torque\n{name},80".encode(encoding), "m.csv") == f"motor,torque\n{name},80"


@pytest.mark.parametrize(
    ("given", "unit", "value"),
    [
        ("1 rpm/sqrt(lb-ft)", "rad/s/(N*m)^0.5", 0.1047198 / 1.355818**0.5),
        ("1 rpm/√(N·m)", "rad/s/(N*m)^0.5", 0.1047198),
        ("1 rpm/(Nm)^0.5", "rad/s/(N*m)^0.5", 0.1047198),
        ("1 kgm", "N*m", 9.80665),
        ("1 тс", "kN", 9.80665),
        ("45 CM3/REV", "l", 0.045),
        ("42 MPA", "bar", 420),
        ("550 N/MM2", "MPa", 550),
        ("7850 KG/M3", "kg/l", 7.85),
        ("3 mPa", "Pa", 0.003),
        ("250 MM", "m", 0.25),
        ("2 HA", "m^2", 20_000),
        ("1 lb-ft2", "kg*m^2", 0.45359237 * 0.3048**2),
    ],
)
def test_units_of_data_sheets(given, unit, value):
    assert number(given, unit, "x") == pytest.approx(value, rel=1e-6)


def test_unknown_headers_are_named_as_the_cause(write):
    with pytest.raises(InputError, match=r'no column for speed .* among "PTO speed \(rpm\)"'):
        engine(write("e.csv", "PTO speed (rpm),PTO power (kW)\n400,50\n500,60\n540,62"))


def test_a_loop_over_a_table_gives_its_column_names():
    assert list(problems.get("tractor").values["loads"]) == ["pull", "share"]
