"""Any table, written in any dialect, comes back as it was, or with a question. It is never misread."""

import csv
import datetime
import io
import warnings

import openpyxl
import pandas as pd
import rdata
from hypothesis import given, settings
from hypothesis import strategies as st

import ecofit
from ecofit.core.columns import UNSETTLED

EXAMPLES = 120

NAMES = st.builds(
    lambda first, rest: " ".join((first + rest).split()),
    st.sampled_from(["Poa", "Éider", "O'Neill", "<b>", "$x^$", "k"]),
    st.text(" abzé,;|\"'.-/#019", max_size=8),
).filter(
    lambda name: "ééé" not in name
)  # Three accents in a row look like another code page, and are refused.
COLUMNS = {
    "species": NAMES,
    "year": st.integers(1900, 2025),
    "date": st.dates(datetime.date(1900, 3, 1), datetime.date(2025, 1, 1)),
    "count": st.none() | st.integers(0, 10**7).filter(lambda count: set(str(count)) != {"9"}),
    "mass (g)": st.none()
    | st.builds(round, st.floats(-50, 1e7), st.integers(1, 6)).filter(lambda mass: "999" not in str(mass)),
}
TABLES = st.lists(st.sampled_from(["species", "date", "count", "mass (g)"]), min_size=1, unique=True).flatmap(
    lambda names: st.tuples(
        st.permutations([*names, "year"]), st.lists(st.fixed_dictionaries(COLUMNS), min_size=1, max_size=12)
    )
)
DIALECTS = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from([",", ";", "\t", "|", " "]),
        "decimal": st.sampled_from(".,"),
        "thousands": st.sampled_from(["", "", "other mark", "\xa0", "'"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "missing": st.sampled_from(["", "NA", "NULL", "n/a", "NaN", "."]),
        "dates": st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y"]),
        "above": st.sampled_from([[], ["Voles", ""], ["# made by hand, in 2020"], [""]]),
        "between": st.sampled_from([[], [], [""], ["# checked; twice"]]),
    }
).filter(
    # Outside files with semicolons, 1.234 is a decimal unless something in the file says otherwise.
    lambda dialect: (
        dialect["delimiter"] == ";" or (dialect["decimal"], dialect["thousands"]) != (",", "other mark")
    )
)


def written(value, dialect):
    if value is None:
        return dialect["missing"] or "NA" * (dialect["delimiter"] == " ")
    if isinstance(value, datetime.date):
        return value.strftime(dialect["dates"])
    if isinstance(value, str):
        return value
    thousands = dialect["thousands"].replace("other mark", "," if dialect["decimal"] == "." else ".")
    return f"{value:,}".translate({ord(","): thousands, ord("."): dialect["decimal"]})


def as_text(names, rows, dialect):
    def line(cells):
        writer = csv.writer(out := io.StringIO(), delimiter=dialect["delimiter"], quoting=dialect["quoting"])
        writer.writerow(cells)
        return out.getvalue().rstrip("\r\n")

    first, *rest = (
        line([row[name] if name == "year" else written(row[name], dialect) for name in names]) for row in rows
    )
    lines = [*dialect["above"], line(names), first, *dialect["between"], *rest, ""]
    return dialect["line_end"].join(lines).encode(dialect["encoding"])


def read(content, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*left as text")
        return ecofit.read_table(io.BytesIO(content), **options)


def assert_same(table, names, rows, *, except_for=()):
    assert list(table) == names
    for name in set(names) - set(except_for):
        values = [
            None if pd.isna(value) else value.date() if name == "date" else value for value in table[name]
        ]
        assert values == [row[name] for row in rows]


@settings(max_examples=EXAMPLES)
@given(TABLES, DIALECTS)
def test_text_with_the_ambiguities_settled(table, dialect):
    order = "mdy" if dialect["dates"].startswith("%m") else "dmy"
    assert_same(read(as_text(*table, dialect), decimal=dialect["decimal"], date_order=order), *table)


@settings(max_examples=EXAMPLES)
@given(TABLES, DIALECTS)
def test_text_without_options_is_right_or_asks(table, dialect):
    found = read(as_text(*table, dialect))
    asked = found.attrs.get(UNSETTLED, {})
    assert all("--decimal" in question or "--date-order" in question for question in asked.values())
    assert_same(found, *table, except_for=asked)


@given(TABLES, st.booleans())
def test_workbooks(table, titled):
    names, rows = table
    book = openpyxl.Workbook()
    for cells in [*[["Voles"], []] * titled, names, *([row[name] for name in names] for row in rows)]:
        book.active.append(cells)
    book.save(content := io.BytesIO())
    assert_same(read(content.getvalue()), names, rows)


@given(TABLES)
def test_parquet(table):
    names, rows = table
    assert_same(read(pd.DataFrame(rows)[names].to_parquet()), names, rows)


@given(TABLES)
def test_r_data(tmp_path_factory, table):
    names, rows = table
    frame = pd.DataFrame(rows).astype(
        {"species": "string[python]", "date": "string[python]", "count": float, "mass (g)": float}
    )
    rdata.write_rds(path := tmp_path_factory.getbasetemp() / "table.rds", frame[names])
    assert_same(read(path.read_bytes()), names, rows)
