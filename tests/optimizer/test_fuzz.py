"""Any input gives a result or a message. For a longer search: pytest this file --hypothesis-profile=thorough"""

import contextlib
import functools
import io

import numpy as np
import openpyxl
import pint
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import INPUTS, SHAFT, two_goals

from drawbar import problems
from drawbar.cli.spelling import SPELT_OUT
from drawbar.optimizer import InputError, Integer, TableParameter
from drawbar.optimizer.units import number

fuzz = settings(max_examples=5 * settings().max_examples, suppress_health_check=list(HealthCheck))
NUMBERS = ["0", "1", "-1", "2,5", "1.200", "1e999", "1e-999", "nan", "inf", "800", "2100", "9" * 400, "½", "²", "٣"]
UNITS = ["N*m", "Nm", "kW", "rpm", "%", "kg", "m", "°C", "dB", "kgf·m", "cc/rev", "g/kW·h", "x1000", "1/min", "МПа"]
SIGNS = [*"()[]{}*/^.,;:=<>+-#\"' \t\n\r\x00", "**", "..", "<=", ">=", "+-", "none", "e"]
WORDS = ["speed", "torque", "power", "net", "total", "mean", "motor", "slip", "pull", "share", "stress", "diameter"]
TOKENS = st.sampled_from(NUMBERS + UNITS + SIGNS + WORDS) | st.text(max_size=3)
TEXTS = st.lists(TOKENS, max_size=8).map("".join)
TABLES = {"engine": "converter", "loads": "tractor", "motors": "gear-ratio", "slip": "traction"}


@st.composite
def damaged(draw, text):
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(TEXTS) + text[at + draw(st.sampled_from([0, 1, 3, 20, 400])) :]
    return text


def located(error, *places):
    assert any(place in str(error) for place in places), error


@fuzz
@given(st.data(), st.sampled_from(sorted(INPUTS.glob("*.csv"))))
def test_tables(write, data, sample):
    kind = sample.name.partition("_")[0]
    name = "slip_curve" if kind == "slip" else kind
    text = data.draw(damaged(sample.read_text(encoding="utf-8")[:900]))
    named = data.draw(st.dictionaries(st.sampled_from(["speed", "torque", "pull"]), TEXTS, max_size=1))
    values = {name: write("table.csv", text.encode("utf-8", "replace"))} | {f"{name}.{k}": v for k, v in named.items()}
    try:
        problems.get(TABLES[kind]).with_values(**values).definition.warnings  # noqa: B018 (it must not raise)
    except InputError as error:
        located(error, "table.csv", name)


@fuzz
@given(
    st.binary(max_size=200),
    st.sampled_from([b"", b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", b"\xff\xfe", b"{"]),
)
def test_files_that_are_no_tables(write, content, start):
    with pytest.raises(InputError, match=r"table\.xls"):
        problems.get("converter").with_values(engine=write("table.xls", start + content))


@fuzz
@given(TEXTS, st.sampled_from(["", "N*m", "mm", "rpm", "degC"]))
def test_quantities(text, unit):
    try:
        assert np.isfinite(number(f"2 {text}", unit, "torque"))
    except InputError as error:
        located(error, "torque")


@fuzz
@given(damaged("stress <= 120 MPa") | damaged("diameter = 40 +- 5 %"), damaged("30..50 mm") | TEXTS)
def test_limits_and_ranges(limit, setting):
    with contextlib.suppress(InputError):
        assert all(np.isfinite(item.min or item.max or 0) for item in _shaft().with_limits(limit).constraints)
    for name in ("diameter", "material", "torque"):
        try:
            _shaft().with_values(**{name: setting})
        except InputError as error:
            located(error, name)


@functools.cache
def _shaft():
    return problems.get(SHAFT)


STUDY = """problem = "traction"
evaluations = 40
[parameters]
pull = "8 kN"
conditions = { "weak stiffness [kN]" = [40, 50], "strong stiffness [kN]" = [80, 80] }
[variables]
ballast = "0..600 kg"
[objectives]
efficiency = "max"
[limits]
mass = [">= 2.7 t", "<= 3.1 t"]
[baseline]
bias_ratio = 2
"""
VALUES = ["[]", "{}", "[[]]", "[1, 'a']", "{ file = 1 }", "{ a = [] }", "true", "nan", "-inf", "1979-05-27", "''", "-1"]


@st.composite
def mistyped(draw):
    lines = STUDY.splitlines()
    at = draw(st.sampled_from([at for at, line in enumerate(lines) if "=" in line]))
    lines[at] = f"{lines[at].partition('=')[0]}= {draw(st.sampled_from(VALUES))}"
    return "\n".join(lines)


@fuzz
@given(damaged(STUDY) | mistyped())
def test_studies(write, text):
    try:
        problems.get(str(write("study.toml", text.encode("utf-8", "replace"))))
    except InputError as error:
        located(error, "study.toml")


def test_input_past_a_limit_is_refused(write, tmp_path):
    with pytest.raises(InputError, match="deep"):
        problems.get(str(write("s.toml", "problem = " + "[" * 5000 + "]" * 5000)))
    book = openpyxl.Workbook()
    for line in range(1, 2000):
        book.active[f"XFD{line}"] = "far"
    book.save(tmp_path / "wide.xlsx")
    for file in (tmp_path / "wide.xlsx", write("wide.csv", "1," * 2_000_000)):
        with pytest.raises(InputError, match=r"columns|long"):
            problems.get("converter").with_values(engine=file)


def test_a_pint_quantity_keeps_its_unit(shaft):
    units = pint.UnitRegistry()
    assert shaft.with_values(torque=1.2 * units("kN*m")).values["torque"] == pytest.approx(1200)
    assert shaft.evaluate(diameter=4 * units.cm, material="steel")["diameter"][0] == pytest.approx(40)
    with pytest.raises(InputError, match="torque"):
        shaft.with_values(torque=3 * units.kg)


def test_a_whole_number_does_not_overflow():
    problem = two_goals(lambda n: {"a": n**12, "b": n}, [Integer("n", 1, 1000)])
    assert problem.evaluate(n=[2, 1000])["a"].tolist() == pytest.approx([4096, 1e36])


def test_a_name_that_a_table_lacks_has_no_row():
    motors = next(item for item in problems.get("gear-ratio").definition.parameters if isinstance(item, TableParameter))
    with pytest.raises(InputError, match="M133"):
        motors.value.rows("motor", ["M112", "M133"])


def test_signs_are_spelt_out_on_a_console_that_lacks_them():
    console = io.TextIOWrapper(io.BytesIO(), "cp1251", SPELT_OUT)
    print("момент λ 3 min²/m τ", file=console, end="", flush=True)
    assert console.buffer.getvalue().decode("cp1251") == "момент lambda 3 min^2/m tau"
