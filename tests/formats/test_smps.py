"""Reading SMPS: what each part means, as people save it, and what is refused."""

import re

import numpy as np
import pytest

from sqgpc.errors import InputError
from sqgpc.formats.smps import assembly
from sqgpc.formats.smps.files import files_of, stoch_file_in
from sqgpc.formats.smps.program import INFINITE, Normal, Part, Uniform
from sqgpc.problem.two_stage.distribution import Distribution
from tests.referees.two_stage import write

CORE = """\
* A comment, in Café letters.
NAME          SHOP
ROWS
 L  SHELF
 N  COST
 L  STOCK
 G  DEMAND
 E  WASTE
COLUMNS
    BUY       COST      2.5            SHELF     1
    BUY       STOCK     -1
    SELL      COST      -4             STOCK     1
    SELL      DEMAND    1
    LOSE      COST      .15E+01        DEMAND    1
    LOSE      WASTE     1
RHS
    RHS       SHELF     100            DEMAND    30
    RHS       COST      -7
RANGES
    SPAN      WASTE     50
BOUNDS
 UP LIMIT     SELL      80
ENDATA
"""
TIME = """\
TIME          SHOP
PERIODS
    BUY       SHELF                    NOW
    SELL      STOCK                    LATER
ENDATA
"""
EXPLICIT = """\
TIME          SHOP
PERIODS       EXPLICIT
    NOW
    LATER ON
COLUMNS
    LOSE      LATER ON
    BUY       NOW
    SELL      LATER ON
ROWS
    SHELF     NOW
    STOCK     LATER ON
    DEMAND    LATER ON
    WASTE     LATER ON
ENDATA
"""
STOCH = """\
STOCH         SHOP
INDEP         DISCRETE
    RHS       DEMAND    20             LATER     0.25
    RHS       DEMAND    40             LATER     0.75
BLOCKS        DISCRETE
 BL PRICE     LATER     0.5
    SELL      COST      -3             STOCK     1.1
 BL PRICE     LATER     0.5
    SELL      COST      -5
ENDATA
"""
FILES = {"core": CORE, "time": TIME, "stoch": STOCH}


@pytest.fixture
def read(tmp_path):
    def read(lines=None, **files):
        if lines is not None:
            files["stoch"] = f"STOCH\n{lines}\nENDATA"
        return assembly.read_program(files_of(write(tmp_path, **FILES | files) / "p.sto"))

    return read


def outcomes(program):
    """Each ω with its probability."""
    distribution = Distribution(program)
    omegas, probabilities = distribution.outcomes(0, distribution.count)
    return dict(zip(map(tuple, omegas.tolist()), probabilities.tolist(), strict=True))


def meaning(program):
    arrays = (program.numbers, program.random, program.late_rows, program.late_columns)
    return [array.tolist() for array in arrays], outcomes(program), program.notices


def part(program, name):
    return program.numbers[program.parts[name]].tolist()


def test_every_part_of_the_core(read):
    program = read()
    assert program.columns == ("BUY", "SELL", "LOSE")
    assert program.rows == ("SHELF", "STOCK", "DEMAND", "WASTE")
    assert program.late_columns.tolist() == [False, True, True]
    assert program.late_rows.tolist() == [False, True, True, True]
    assert part(program, Part.COST) == [2.5, -4, 1.5]
    assert part(program, Part.UPPER) == [INFINITE, 80, INFINITE]
    assert part(program, Part.RHS) == [100, 0, 30, 0]
    assert part(program, Part.RANGE) == [INFINITE] * 3 + [50]
    assert part(program, Part.CONSTANT) == [-7]
    matrix = np.zeros((4, 3))
    matrix[program.matrix_rows, program.matrix_columns] = part(program, Part.MATRIX)
    # The block's later outcome inherits the 1.1, which so is not random.
    assert matrix.tolist() == [[1, 0, 0], [-1, 1.1, 0], [0, 1, 1], [0, 0, 1]]
    assert outcomes(program) == {(20, -3): 0.125, (40, -3): 0.375, (20, -5): 0.125, (40, -5): 0.375}
    assert not program.maximizes and not program.notices


@pytest.mark.parametrize(
    ("line", "bounds"),
    [
        ("LO B SELL -2", (-2, INFINITE)),
        ("FX SELL 3", (3, 3)),
        ("FR B SELL", (-INFINITE, INFINITE)),
        ("MI B SELL 0", (-INFINITE, INFINITE)),
        ("UP B SELL 1d30", (0, INFINITE)),
        ("UP B SELL -1", (-INFINITE, -1)),
        ("UP B SELL -1\n LO B SELL -5", (-5, -1)),
        ("UP B SELL 4\n UP OTHER SELL 9", (0, 4)),
    ],
)
def test_bounds(read, line, bounds):
    program = read(core=CORE.replace("UP LIMIT     SELL      80", line))
    assert (part(program, Part.LOWER)[1], part(program, Part.UPPER)[1]) == bounds
    assert bool(program.notices) == (line == "UP B SELL -1" or "OTHER" in line)


@pytest.mark.parametrize("sense", ["OBJSENSE\n    MAX", "OBJSENSE maximize", "OBJSENSE\nMAX"])
def test_the_sense(read, sense):
    assert read(core=CORE.replace("ROWS", f"{sense}\nROWS")).maximizes


def test_the_objective_is_the_first_free_row_unless_one_is_named(read):
    core = CORE.replace(" E  WASTE", " N  WASTE")
    assert part(read(core=core), Part.COST) == [2.5, -4, 1.5]
    assert part(read(core=core.replace("ROWS", "OBJNAME\n WASTE\nROWS")), Part.COST) == [0, 0, 1]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("INDEP DISCRETE ADD\n RHS DEMAND -1 .5\n RHS DEMAND 2 .5", {(29,): 0.5, (32,): 0.5}),
        ("INDEP DISCRETE MULTIPLY\n SELL COST 1 .5\n SELL COST 2 .5", {(-4,): 0.5, (-8,): 0.5}),
        (
            "INDEP DISCRETE\n RHS DEMAND 1 .5\n RHS DEMAND 9 0\n RHS DEMAND 2 .5",
            {(1,): 0.5, (2,): 0.5},
        ),
        ("INDEP DISCRETE\n FX B SELL 1 A B .5\n FX SELL 2 .5", {(1, 1): 0.5, (2, 2): 0.5}),
        (
            "BLOCKS DISCRETE\n BL A T .5\n RHS DEMAND 1\n BL A T .5\n UP B SELL 2",
            {(80,): 0.5, (2,): 0.5},
        ),
        (
            "BLOCKS DISCRETE MULTIPLY\n BL A T .5\n RHS DEMAND 2\n BL A T .5\n RHS DEMAND 3\n"
            "INDEP DISCRETE ADD\n RHS DEMAND 0 .5\n RHS DEMAND 1 .5",
            {(60,): 0.25, (61,): 0.25, (90,): 0.25, (91,): 0.25},
        ),
        (
            "SCENARIOS DISCRETE\n SC A 'ROOT' 0 NOW\n RHS DEMAND 1 SHELF 100\n"
            " SC B A .5 LATER\n SPAN WASTE 2\n SC C B .25 LATER\n RHS DEMAND 3\n SC D ROOT .25 X",
            {(1, 2): 0.5, (3, 2): 0.25, (30, 50): 0.25},
        ),
        (
            "SCENARIOS DISCRETE ADD\n SC A ROOT .5 T\n BUY WASTE 1\n SC B A .5 T\n SELL COST 1",
            {(-4,): 0.5, (-3,): 0.5},
        ),
    ],
)
def test_outcomes(read, lines, expected):
    assert outcomes(program := read(lines)) == expected and not program.notices


def test_continuous_laws(read):
    program = read("INDEP NORMAL\n RHS DEMAND 30 LATER 16\nINDEP UNIFORM\n UP B SELL 1 3")
    assert [factor.law for factor in program.factors] == [Normal(30, 4), Uniform(1, 3)]
    assert program.random_names == ("the right-hand side of 'DEMAND'", "the upper bound of 'SELL'")


@pytest.mark.parametrize(
    ("lines", "notice"),
    [
        ("INDEP DISCRETE\n RHS DEMAND 1 .49\n RHS DEMAND 2 .49", "line 3: .* sum to 0.98; they"),
        ("INDEP DISCRETE\n RHS DEMAND 1 .50001\n RHS DEMAND 2 .50001", None),
        ("INDEP DISCRETE\n RIGHT DEMAND 1 .5\n rhs1 DEMAND 2 .5", None),
        ("INDEP DISCRETE\n Q DEMAND 1 .5\n Q DEMAND 2 .5", "'Q' is no column .* RHS"),
        (
            "INDEP NORMAL\n RHS DEMAND 9 1\nINDEP DISCRETE\n RHS DEMAND 1 .5\n RHS DEMAND 2 .5",
            "line 5: the right-hand side of 'DEMAND' is random already",
        ),
    ],
)
def test_notices(read, lines, notice):
    program = read(lines)
    assert program.factors[-1].law.probabilities.tolist() == [0.5, 0.5]
    assert re.search(notice, program.notices[0]) if notice else not program.notices


SAVINGS = {
    "lower case": lambda text: text.lower().encode(),
    "tabs": lambda text: re.sub(" +", "\t", text).encode(),
    "no indent": lambda text: re.sub("(?m)^ +", "", text).encode(),
    "all indented": lambda text: re.sub(r"(?m)^(?=\w+$|NAME|TIME|STOCH)", " ", text).encode(),
    "Notepad": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "DOS": lambda text: text.replace("\n", "  \r\n\r\n* note\n").encode("cp1252") + b"\x1a",
    "old Mac": lambda text: text.replace("\n", "\r").rstrip().encode(),
    "names with blanks": lambda text: (
        text.replace("DEMAND", "DE MAN").replace("SELL", "S L1").encode()
    ),
    "long names": lambda text: text.replace("SELL", "sell[north,7]").encode(),
    "columns named as codes": lambda text: (
        text.replace("SELL", "BL").replace("LOSE", "UP").encode()
    ),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_however_it_is_saved(read, tmp_path, saving):
    expected = meaning(read())
    for file in tmp_path.iterdir():
        file.write_bytes(SAVINGS[saving](file.read_text()))
    assert meaning(assembly.read_program(files_of(tmp_path / "p.sto"))) == expected


@pytest.mark.parametrize(
    "time", [EXPLICIT, TIME.replace("SHELF", "COST").replace("PERIODS", "PERIODS 2"), TIME.lower()]
)
def test_forms_of_time(read, time):
    assert meaning(read(time=time)) == meaning(read())


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "core",
            "    LOSE      COST",
            " M 'MARKER' 'INTORG'\n LOSE COST",
            "15: .*'LOSE' is integer",
        ),
        ("core", "UP LIMIT     SELL      80", "BV LIMIT SELL", "22: .*'SELL' is binary"),
        ("core", "BOUNDS", "QUADOBJ", "21: the section QUADOBJ"),
        ("core", "BOUNDS", "USERCUTS", "21: the section 'USERCUTS'"),
        ("core", "ENDATA", "ENDATA\nQSECTION COST", "24: the section QSECTION"),
        ("core", "ENDATA\n", "", "22: ENDATA expected"),
        ("core", "2.5", "2,5", "10: a number expected, '2,5' found"),
        ("core", "2.5", "nan", "10: a number expected"),
        ("core", "2.5", "1e999", "10: a number below"),
        ("core", "BUY       STOCK", "BUY STOK", "11: .* no row 'STOK'; did you mean 'STOCK'"),
        ("core", "BUY       STOCK", "BUY SHELF", "11: .* given twice"),
        ("core", " G  DEMAND", " G  STOCK", "7: .* declared twice"),
        ("time", "ENDATA", " LOSE WASTE LAST\nENDATA", "5: a third stage, 'LAST'"),
        ("time", "SELL      STOCK", "SELL WASTE", "4: .* row 'STOCK' holds .* column 'SELL'"),
        ("time", TIME, EXPLICIT.replace("    WASTE     LATER ON\n", ""), "'WASTE' has no period"),
        ("stoch", "0.75", "0.72", "3: .* sum to 0.97, which is not within 2%"),
        ("stoch", "0.25", "-0.25", "3: a probability"),
        ("stoch", "INDEP         DISCRETE", "INDEP GAMMA", "2: INDEP 'GAMMA' is not supported"),
        ("stoch", "BLOCKS        DISCRETE", "BLOCKS LINTR", "5: BLOCKS 'LINTR'"),
        ("stoch", "BLOCKS        DISCRETE", "CHANCE", "5: the section CHANCE"),
        ("stoch", "INDEP         DISCRETE", "INDEP UNIFORM", "3: UNIFORM needs its lower end"),
        ("stoch", "DEMAND", "SHELF", "3: .*'SHELF' is random, but it constrains the first stage"),
        ("stoch", "RHS   ", "SELLL ", "3: .* no column 'SELLL'; did you mean 'SELL'"),
        ("stoch", "SELL      COST      -5", "QQ DEMAND 5", "9: .* no column 'QQ'"),
        ("stoch", "STOCK ", "SHELF ", "7: a first-stage row cannot hold"),
        ("stoch", STOCH, "STOCH\nSCENARIOS\n SC A B 1 T\nENDATA", "3: the parent 'B'"),
    ],
)
def test_refusals_name_the_file_the_line_and_the_cause(read, file, old, new, message):
    with pytest.raises(InputError, match=rf"p\.{file[:3]}, line .*{message}"):
        read(**{file: FILES[file].replace(old, new)})


def test_scenarios_are_counted_and_never_listed(read, monkeypatch):
    goods = range(300)
    core = CORE.replace("RHS\n", "".join(f" Y{i} COST 1\n" for i in goods) + "RHS\n", 1)
    lines = "INDEP DISCRETE\n" + "\n".join(f" Y{i} COST {k} .5" for i in goods for k in (1, 2))
    assert Distribution(read(lines, core=core)).count == 2**300
    monkeypatch.setattr(assembly, "MOST_TABLE_NUMBERS", 500)
    with pytest.raises(InputError, match="at most 500"):
        read(lines, core=core)


def test_damaged_files_are_read_or_refused(read):
    rng, refused = np.random.default_rng(7), 0
    files = FILES | {"time": EXPLICIT}
    words = re.findall(r"\S+", "".join(files.values()))
    words += ["", "\n", "\n ", "SCENARIOS", "SC", "ROOT", "NORMAL", "ADD", "FX", "1e30", "-0"]
    for _ in range(600):
        texts = FILES if rng.random() < 0.7 else files
        pieces = re.split(r"(\s+)", texts[name := rng.choice(list(files))])
        for place in rng.integers(len(pieces), size=rng.integers(1, 4)):
            pieces[place] = rng.choice(words)
        try:
            program = read(**texts | {name: "".join(pieces)})
        except InputError as error:
            assert re.search(r"p\.\w+, line \d+: ", str(error))
            refused += 1
        else:
            assert np.isfinite(Distribution(program).sample(rng, 2)).all()
    assert 300 < refused < 590


def test_finding_the_files(tmp_path):
    def names(stoch):
        return [file.name for file in vars(files_of(tmp_path / stoch)).values()]

    assert stoch_file_in(tmp_path) is None
    for name in ("a.MPS", "b.Time", "._c.sto"):
        (tmp_path / name).touch()
    with pytest.raises(InputError, match=r"holds b\.Time, but no stoch file"):
        stoch_file_in(tmp_path)
    (tmp_path / "c.STOCH").touch()
    assert names(stoch_file_in(tmp_path).name) == ["a.MPS", "b.Time", "c.STOCH"]
    for name in ("b.cor", "b2.cor", "b2.tim", "b2-large.sto"):
        (tmp_path / name).touch()
    with pytest.raises(InputError, match=r"several stoch files \(b2-large.sto, c.STOCH\)"):
        stoch_file_in(tmp_path)
    assert names("b2-large.sto") == ["b2.cor", "b2.tim", "b2-large.sto"]
    with pytest.raises(InputError, match="several core files"):
        names("c.STOCH")
