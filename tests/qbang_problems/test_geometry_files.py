"""Z-matrices, MOL, SDF and PDB, and what PySCF writes."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qbang import QBangError
from qbang_problems import load, molecule
from qbang_problems._files._geometries import read_geometry
from qbang_problems._files._kinds import format_of
from qbang_problems._files._text import TextFile
from qbang_problems._formats import FORMATS

gto = pytest.importorskip("pyscf.gto")


def read(text, name="geometry"):
    """As `load` does, up to Hartree-Fock."""
    file = TextFile.of(name, text)
    structure = read_geometry(file, format_of(file, FORMATS).name)[0]
    return structure.atoms, structure.settings(name, {})


def shape(positions):
    """Distances, and volumes whose signs tell a molecule from its mirror image."""
    points = np.array(positions) - positions[0]
    volumes = np.einsum("ax,bcx->abc", points, np.cross(points[:, None], points))
    return np.append(np.linalg.norm(points[:, None] - points, axis=2), volumes)


def assert_same(atoms, numbers, positions, tolerance=1e-6):
    assert [number for number, _ in atoms] == list(numbers)
    assert shape([place for _, place in atoms]) == pytest.approx(shape(positions), abs=tolerance)


@pytest.mark.parametrize("separator", ["\n", "; "])
@pytest.mark.parametrize("form", ["raw", "zmat", "xyz"])
@given(st.integers(0, 2**32), st.integers(2, 7), st.booleans())
def test_what_pyscf_writes_is_read_back(form, separator, seed, count, starts_straight):
    rng = np.random.default_rng(seed)
    # PySCF 2.8 writes five decimals.
    numbers, positions = rng.integers(1, 19, count).tolist(), rng.normal(size=(count, 3)).round(5)
    if starts_straight:
        positions[:3, :2] = 0
    mol = gto.M(atom=list(zip(numbers, positions, strict=True)), spin=sum(numbers) % 2, basis={})
    lines = gto.tostring(mol, form).split("\n")
    head = 2 * (form == "xyz")
    assert_same(
        read("\n".join([*lines[:head], separator.join(lines[head:])]))[0], numbers, positions, 1e-5
    )


PEROXIDE = "O\nO 1 1.45\nH 1 0.97 2 100\nH 2 0.97 1 100 3 -115\n"
NAMED = "O1\nO2 O1 roo\nH3 O1 roh O2 a\nH4 O2 roh O1 a H3 -d 0\n"
VALUES = "roo = 1.45\nROH=0.97\na 100.\nd 115\n"
GAUSSIAN = f"%chk=a.chk\n#p hf/sto-3g opt\n\nH2\n\n0 1\n{NAMED}\n{VALUES}\n"
Z_FORMS = {
    "pyscf": PEROXIDE,
    "commas": PEROXIDE.replace(" ", ","),
    "decimal commas": PEROXIDE.replace(".", ","),
    "a spreadsheet": PEROXIDE.replace(" ", ";").replace(".", ","),
    "from a script": f'atom = "{PEROXIDE.strip()}"'.replace("\n", "; "),
    "a title and comments": "Hydrogen peroxide, run 3\n\n" + PEROXIDE.replace("\n", " ! x\n"),
    "variables": f"{NAMED}\n{VALUES}",
    "headings": f"0 1\n{NAMED}Variables:\n" + VALUES.replace("d 1", "Constants:\nd 1"),
    "gaussian": GAUSSIAN,
    "connectivity": GAUSSIAN.replace("opt", "geom=connectivity") + "1 2 1.0 3 1.0\n2 4 1.0\n3\n4\n",
    "a dummy atom": "O\nO 1 1.45\nX 1 1 2 90\nH 1 0.97 2 100 3 30\nH 2 0.97 1 100 4 -115\n",
}


@pytest.mark.parametrize("form", Z_FORMS)
def test_an_ordinary_z_matrix_gives_pyscfs_atoms(form):
    atoms, settings = read(Z_FORMS[form])
    assert_same(atoms, [8, 8, 1, 1], [place for _, place in gto.from_zmatrix(PEROXIDE)])
    assert settings == {"unit": "angstrom", "charge": 0, "spin": 0}


@pytest.mark.parametrize(
    "atoms", ["H\nH 1 1.4", "H 0 0 0\nH 0 0 1.4", "H 0 0. 0. 0.\nH -1 0. 0. 1.4"]
)
def test_gaussians_unit_charge_and_multiplicity_count(write, atoms):
    problem = load(write("ion.txt", f"# uhf/sto-6g Units(AU)\n\nAn ion\n\n1,2\n{atoms}\n\n"))
    expected = molecule("h2", charge=1, spin=1)
    assert problem.ground_energy == pytest.approx(expected.ground_energy, abs=1e-10)
    assert problem.read_as == "a Z-matrix, with its unit bohr, charge 1, spin 1"


def test_a_z_matrix_may_be_text():
    assert molecule("H; H 1 1.4", unit="bohr").observable == molecule("h2").observable


def molfile(atoms, bonds, properties="", mark="3D"):
    """V2000, by the columns of the CTfile specification."""
    text = f"name\n  program 0101261200{mark}\n\n"
    text += f"{len(atoms):3}{len(bonds):3}  0  0  0  0  0  0  0  0999 V2000\n"
    for symbol, (x, y, z), *code in atoms:
        text += f"{x:10.4f}{y:10.4f}{z:10.4f} {symbol:3} 0{sum(code):3}" + "  0" * 10 + "\n"
    return (
        text + "".join(f"{u:3}{v:3}{kind:3}  0\n" for u, v, kind in bonds) + properties + "M  END\n"
    )


def molfile_3(atoms, bonds, extra=""):
    lines = ["BEGIN CTAB", f"COUNTS {len(atoms)} {len(bonds)} 0 0 0", "BEGIN ATOM"]
    for k, (symbol, (x, y, z)) in enumerate(atoms, 1):
        lines += [f"{10 * k} {symbol} {x} {y} -", f"{z} 0 {extra * (k == 1)}"]
    lines += ["END ATOM", "BEGIN BOND"]
    lines += [f"{k} {kind} {10 * u} {10 * v}" for k, (u, v, kind) in enumerate(bonds, 1)]
    body = "".join(f"M  V30 {line}\n" for line in [*lines, "END BOND", "END CTAB"])
    return f"\n     RDKit          3D\n\n  0  0  0  0  0  0  0  0  0  0999 V3000\n{body}M  END\n"


def pdb(atoms, charge=""):
    text = (
        "COMPND    NAME\nCRYST1    1.000    1.000    1.000  90.00  90.00  90.00 P 1           1\n"
    )
    for k, (symbol, (x, y, z)) in enumerate(atoms, 1):
        text += f"HETATM{k:5} {symbol.upper():>2}{k:<2} UNL     1    {x:8.3f}{y:8.3f}{z:8.3f}"
        text += f"  1.00  0.00          {symbol.upper():>2}{charge * (k == 1)}\n"
    return text + "CONECT    1    2\nEND\n"


WATER = [("O", (0, 0, 0)), ("H", (0.757, 0.587, 0)), ("H", (-0.757, 0.587, 0))]
BONDS = [(1, 2, 1), (1, 3, 1)]
FAR = [(symbol, (x - 200, y - 200, -200)) for symbol, (x, y, _) in WATER]
MOL, PDB = molfile(WATER, BONDS), pdb(WATER)
SDF = MOL + "> <NOTE>\n1 2 3\n\n$$$$\n"
WATERS = {
    "mol": MOL,
    "sdf": SDF,
    "no name": MOL.replace("name", ""),
    "not marked 3D": molfile(WATER, BONDS, mark=""),
    "no bonds": molfile(WATER, []),
    "single spaces": "\n".join(" ".join(line.split()) for line in MOL.split("\n")),
    "v3000": molfile_3(WATER, BONDS),
    "pdb": PDB,
    "pdb with full columns": pdb(FAR),
    "pdb without elements": "\n".join(line[:54] for line in PDB.split("\n")),
    "pdb with tabs": "\n".join("\t".join(line.split()) for line in PDB.split("\n")),
    "pdb as a model": "MODEL        1\n" + PDB.replace("END", "ENDMDL"),
}


@pytest.mark.parametrize("form", WATERS)
def test_water_is_read_and_is_refused_or_whole_after_damage(form):
    text, positions = WATERS[form], [place for _, place in WATER]
    assert_same(read(text)[0], [8, 1, 1], positions)
    lines = text.splitlines(keepends=True)
    name = "water.pdb" if "pdb" in form else "water.mol"
    for k in range(len(lines)):
        for damaged in (lines[:k], lines[:k] + lines[k + 1 :], lines[: k + 1] + lines[k:]):
            with contextlib.suppress(QBangError):
                atoms, _ = read("".join(damaged), name)
                # A record that is there twice shows in `molecule`, as two atoms at one place.
                assert_same(list(dict.fromkeys(atoms)), [8, 1, 1], positions)


def test_columns_that_run_together_from_atom_100_on_are_told_apart():
    atoms = [("H", (k // 2, 0, 0.74 * (k % 2))) for k in range(120)]
    assert len(read(molfile(atoms, [(k, k + 1, 1) for k in range(1, 120, 2)]))[0]) == 120


@pytest.mark.parametrize(
    ("text", "charge", "spin"),
    [
        (molfile([(*WATER[0], 5), WATER[1]], BONDS[:1]), -1, 0),
        (molfile([(*WATER[0], 3), WATER[1]], BONDS[:1], "M  CHG  1   1  -1\n"), -1, 0),
        (molfile([(*WATER[0], 4), WATER[1]], BONDS[:1]), 0, 1),
        (molfile(WATER[:2], BONDS[:1], "M  RAD  1   1   2\n"), 0, 1),
        (molfile([("C", (0, 0, 0.1)), *WATER[1:]], BONDS, "M  RAD  1   1   3\n"), 0, 2),
        (molfile_3(WATER[:2], BONDS[:1], "CHG=-1"), -1, 0),
        (pdb(WATER[:2], "1-"), -1, 0),
        (pdb([("C", (0, 0, 0)), ("O", (0, 0, 1.128))]), 0, 0),
        (pdb([("C", (0, 0, 0)), ("O", (0, 0, 1.16)), ("O", (0, 0, -1.16))]), 0, 0),
    ],
)
def test_charges_and_radicals_count(text, charge, spin):
    assert read(text)[1] == {"unit": "angstrom", "charge": charge, "spin": spin}


def test_an_ion_has_the_energy_of_its_atoms_with_that_charge(write):
    expected = molecule(WATER[:2], charge=-1, active_space=(2, 2)).ground_energy
    ion = write("ion.sdf", molfile(WATER[:2], BONDS[:1], "M  CHG  1   1  -1\n"))
    assert load(ion, active_space=(2, 2)).ground_energy == pytest.approx(expected, abs=1e-9)
    bare = write("ion.pdb", pdb(WATER[:2]))
    assert load(bare, charge=-1, active_space=(2, 2)).ground_energy == pytest.approx(expected)


DRAWN = [(symbol, tuple(1.5 * np.array(place))) for symbol, place in WATER]
CROSS = [
    ("C", (0, 0, 0)),
    *(("H", (1.09 * x, 1.09 * y, 0)) for x, y in [(1, 0), (0, 1), (-1, 0), (0, -1)]),
]
ETHENE = [("C", (0, 0, 0)), ("C", (0, 0, 1.34))]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.zmat", NAMED + VALUES[:-6], "line 4: '-d' is neither a number nor a variable"),
        ("m.zmat", PEROXIDE + "H 1\n", "sets 'h', which no atom uses"),
        ("m.zmat", PEROXIDE + "H\n", "line 5: atom 5 .* 6 fields"),
        ("m.zmat", PEROXIDE.replace("-115", "100 1"), "line 4: atom 4 .* not 7"),
        ("m.zmat", PEROXIDE.replace("3 -115", "4 -115"), "line 4: .* different atoms above"),
        ("m.zmat", PEROXIDE.replace("O 1", "O 0"), "line 2: .* different atoms above"),
        ("m.zmat", PEROXIDE.replace("2 100", "2 200"), "line 3: .* from 0 to 180"),
        ("m.zmat", PEROXIDE.replace("H 2", "Bq 2"), "line 4: unknown element 'Bq'"),
        ("m.zmat", PEROXIDE.replace("1.45", "__import__('os')"), "line 2: .* neither a number"),
        ("m.zmat", PEROXIDE.replace("2 100", "2 180") + "H 2 1 1 90 3 0", "line 5: .* one line"),
        ("m.zmat", PEROXIDE + PEROXIDE, "line 5: atom 5"),
        ("m.zmat", PEROXIDE[2:], "has no Z-matrix"),
        ("m.gjf", GAUSSIAN.replace("opt", "units=rad"), "line 2: the angles are in radians"),
        ("m.gjf", GAUSSIAN.replace("-d 0\n", "-d 0\nTv 3.0 0.0 0.0\n"), "line 11: .* periodic"),
        ("m.mol", molfile(WATER, BONDS, mark="2D"), "flat drawing"),
        ("m.mol", molfile(DRAWN, BONDS, mark=""), "flat drawing"),
        ("m.mol", molfile(CROSS, [(1, k, 1) for k in range(2, 6)]), "flat drawing"),
        ("m.mol", molfile(WATER[:1], []), r"leaves out 2 hydrogen\(s\) of atom 1 \(O\)"),
        ("m.mol", molfile(ETHENE, [(1, 2, 2)]), r"leaves out 2 hydrogen\(s\) of atom 1 \(C\)"),
        ("m.mol", molfile(WATER, BONDS, "M  CHG  1   1   1\n"), "leaves out 1 hydrogen"),
        (
            "m.mol",
            molfile(ETHENE, [(1, 2, 2)], "M  RAD  2   1   3   2   3\n"),
            "Set the option spin",
        ),
        ("m.mol", MOL.replace(" O ", " R#"), "line 5: 'R#' is no element"),
        ("m.mol", molfile(WATER, BONDS, "A    2\nOMe\n"), "line 10: cannot read 'A    2'"),
        ("m.mol", MOL.replace("M  END", ""), "no line 'M  END'"),
        ("m.mol", MOL.replace("  3  2", "999  2"), "line 4: .* more than 200 atoms"),
        ("m.sdf", SDF + SDF, "several molecules"),
        ("m.pdb", pdb(ETHENE), r"lack hydrogens: atom 1 \(C\)"),
        ("m.pdb", pdb([("Li", (0, 0, 0)), ("H", (1.5, 0, 0))]), "flat drawing"),
        ("m.pdb", pdb([("S", (0, 0, 0)), ("O", (0, 0, 1.45)), ("O", (0, 1.57, -0.3))]), "atom 3"),
        ("m.pdb", pdb(DRAWN), "flat drawing"),
        ("m.pdb", PDB + PDB, "line 10: a second model"),
        ("m.pdb", PDB.replace("END", ""), "no line END"),
        ("m.pdb", PDB.replace("1.000    1.000", "9.000    9.000"), "line 2: .* periodic"),
        ("m.pdb", PDB.replace(" UNL", "AUNL"), "line 3: this atom has several places"),
    ],
    ids=lambda value: value[:30],
)
def test_an_ambiguous_or_broken_file_is_refused_with_its_cause(write, name, content, message):
    with pytest.raises(QBangError, match=message):
        load(write(name, content))
