import json
import struct
import subprocess
import sys

import meshio
import numpy as np
import pytest
import skfem
from floors import box, corridor, lattice
from skfem.io.meshio import to_meshio

import femcrowd as fc

# Two squares side by side, the right one of quadrilaterals. Groups overlap, a physical point is
# present, tags repeat between dimensions, and the inner line's two curves run opposite ways.
MAKE_WITH_GMSH = """
import sys, gmsh
gmsh.initialize(); gmsh.option.setNumber("General.Terminal", 0)
geo = gmsh.model.geo
for x, y in [(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1), (1, 0.75)]:
    geo.addPoint(x, y, 0, 0.25)
for a, b in [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 1), (2, 7), (5, 7)]:
    geo.addLine(a, b)
geo.addPlaneSurface([geo.addCurveLoop([1, 7, -8, 5, 6])])
geo.addPlaneSurface([geo.addCurveLoop([2, 3, 4, 8, -7])])
geo.mesh.setRecombine(2, 2)
geo.synchronize()
add = gmsh.model.addPhysicalGroup
add(0, [7], 1, "spot"); add(1, [3], 1, "main door"); add(1, [2, 3], 2, "corner")
add(1, [7, 8], 3, "inner"); add(1, [6], 9); add(2, [1], 1, "left"); add(2, [1, 2], 2, "all")
gmsh.model.mesh.generate(2)
for version in (2.2, 4.1):
    for binary in (0, 1):
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", binary)
        gmsh.write(f"{sys.argv[1]}/{version}-{binary}.msh")
def save(name, **options):
    for key, value in options.items():
        gmsh.option.setNumber(f"Mesh.{key}", value)
    gmsh.write(f"{sys.argv[1]}/{name}.msh")
save("4.0", MshFileVersion=4.0, Binary=0)
save("2.2-all", MshFileVersion=2.2, SaveAll=1)
save("all", MshFileVersion=4.1)
save("parametric", SaveParametric=1, Binary=1)
gmsh.model.mesh.setOrder(2); save("order-2", SaveParametric=0, SaveAll=0)
gmsh.model.mesh.setOrder(3); save("order-3", MshFileVersion=2.2, Binary=0)
for name in ("spot", "main door", "corner", "inner", "left", "all"):
    gmsh.model.removePhysicalName(name)
gmsh.model.removePhysicalGroups()
add(1, [3], 1); add(1, [2, 3], 2); add(2, [1], 1)
save("numbers", MshFileVersion=4.1, SaveAll=1)
"""
READ_WITH_GMSH = """
import json, sys, gmsh
gmsh.initialize(); gmsh.option.setNumber("General.Terminal", 0); gmsh.open(sys.argv[1])
sizes = {}
for dim, tag in gmsh.model.getPhysicalGroups():
    entities = gmsh.model.getEntitiesForPhysicalGroup(dim, tag)
    cells = [c for e in entities for c in gmsh.model.mesh.getElements(dim, e)[1][0]]
    volumes = gmsh.model.mesh.getElementQualities(cells, "volume")
    sizes[gmsh.model.getPhysicalName(dim, tag)] = float(sum(volumes))
print(json.dumps(sizes))
"""


@pytest.fixture(scope="module")
def gmsh_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gmsh")
    subprocess.run([sys.executable, "-c", MAKE_WITH_GMSH, folder], check=True)
    return folder


def travel(mesh, line):
    return np.diff(mesh.points[mesh.lines[line]], axis=1).sum(axis=(0, 1))


@pytest.mark.parametrize(
    "name", ["2.2-0", "2.2-1", "4.1-0", "4.1-1", "4.0", "all", "parametric", "order-2", "order-3"]
)
def test_gmsh_files_keep_their_names(gmsh_files, name):
    with pytest.warns(fc.FemcrowdWarning, match="left out the points 'spot'"):
        mesh = fc.read_mesh(gmsh_files / f"{name}.msh")
    facts = mesh.describe()
    assert facts["area"] == pytest.approx(2)
    assert facts["lines"] == pytest.approx({"main door": 1, "corner": 2, "inner": 1, "9": 1})
    assert facts["zones"] == pytest.approx({"left": 1, "all": 2})
    assert (mesh.points[mesh.lines["main door"]][..., 0] == 2).all()
    assert travel(mesh, "inner") == pytest.approx([0, 1])


def test_numbered_groups_overlap_and_repeat_between_dimensions(gmsh_files):
    with pytest.warns(fc.FemcrowdWarning, match="the zone is called '1-zone'"):
        facts = fc.read_mesh(gmsh_files / "numbers.msh").describe()
    assert facts["lines"] | facts["zones"] == pytest.approx({"1": 1, "2": 2, "1-zone": 1})


def test_names_that_gmsh_lost_are_reported(gmsh_files):
    with pytest.warns(fc.FemcrowdWarning, match="'main door'.*hold no cells"):
        assert fc.read_mesh(gmsh_files / "2.2-all.msh").area == pytest.approx(2)


@pytest.mark.parametrize("name", ["2.2-0", "2.2-1", "4.1-0", "4.1-1"])
def test_a_file_with_a_piece_missing_is_refused(gmsh_files, tmp_path, name):
    data = (gmsh_files / f"{name}.msh").read_bytes()
    for at in np.linspace(data.index(b"$Nodes"), len(data) - 60, 12).astype(int):
        (tmp_path / "a.msh").write_bytes(data[:at] + data[at + 45 :])
        with pytest.raises(fc.InputError, match=r"a\.msh.*save it again"):
            fc.read_mesh(tmp_path / "a.msh")


@pytest.mark.parametrize("name", ["a.msh", "a.vtu"])
def test_scikit_fem_names_in_cell_data(tmp_path, name):
    source = skfem.MeshTri().refined(2).with_boundaries({"east": lambda x: x[0] == 1})
    source = source.with_subdomains({"south": lambda x: x[1] < 0.25})
    converted = to_meshio(source)
    converted.points = np.column_stack([converted.points, 0 * converted.points[:, 0]])
    converted.write(tmp_path / name, "gmsh" if name == "a.msh" else None)
    mesh = fc.read_mesh(tmp_path / name)
    assert mesh.describe()["lines"] | mesh.describe()["zones"] == {"east": 1, "south": 0.25}
    assert (mesh.points[mesh.lines["east"]][..., 0] == 1).all()


def test_binary_format_4_0(tmp_path):
    points = np.array([(0, 0, 0), (4, 0, 0), (4, 3, 0), (0, 3, 0)], float)
    source = meshio.Mesh(points, [("triangle", np.array([[0, 1, 2], [0, 2, 3]], np.int32))])
    meshio.gmsh.write(tmp_path / "a.msh", source, "4.0", binary=True)
    assert fc.read_mesh(tmp_path / "a.msh").area == 12


def test_freefem_mesh(tmp_path):
    points = "0 0 1\n400 0 1\n400 300 2\n0 300 1\n"
    (tmp_path / "a.msh").write_text(f"4 2 2\n{points}1 2 3 0\n1 3 4 5\n1 2 1\n2 3 98\n")
    facts = fc.read_mesh(tmp_path / "a.msh", units="cm").describe()
    assert (facts["lines"], facts["zones"]) == ({"1": 4, "98": 3}, {"0": 6, "5": 6})


@pytest.mark.parametrize(
    ("name", "data", "line"),
    [
        ("a.mesh", {"cell_data": {"medit:ref": [[0], [3]]}}, "3"),
        ("a.inp", {"cell_sets": {"door": [np.array([], int), np.array([0])]}}, "door"),
    ],
)
def test_meshio_formats(tmp_path, name, data, line):
    points = np.array([(0, 0, 0), (4, 0, 0), (4, 3, 0), (0, 3, 0)], float)
    meshio.Mesh(points, [("quad", [[0, 1, 2, 3]]), ("line", [[1, 2]])], **data).write(
        tmp_path / name
    )
    facts = fc.read_mesh(tmp_path / name).describe()
    assert (facts["area"], facts["lines"]) == (12, {line: 3})


def test_surfaces_that_share_no_points_are_reported(tmp_path):
    west, east = lattice(2, 2, 2, 2), lattice(2, 2, 3, 3)
    points = np.concatenate([west.points, east.points + np.array([2, 0])])
    cells = np.concatenate([west.triangles, east.triangles + len(west.points)]) + 1
    rows = [f"{len(points)} {len(cells)} 0", *(f"{x} {y} 0" for x, y in points)]
    (tmp_path / "a.msh").write_text("\n".join(rows + [f"{a} {b} {c} 0" for a, b, c in cells]))
    with pytest.warns(fc.FemcrowdWarning, match=r"2 m of seams that act as walls.*\(2, "):
        fc.read_mesh(tmp_path / "a.msh")


@pytest.mark.filterwarnings("ignore:left out the points")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_text_files_read_however_they_were_saved(gmsh_files, tmp_path, encoding):
    text = "\n" + (gmsh_files / "4.1-0.msh").read_text()
    (tmp_path / "a.msh").write_bytes(text.replace("\n", " \r\n").encode(encoding))
    (tmp_path / "a.wkt").write_bytes("polygon((0 0,4 0,\r\n4 3,0 0))\r\n".encode(encoding))
    assert fc.read_mesh(tmp_path / "a.msh").area == pytest.approx(2)
    assert fc.read_plan(tmp_path / "a.wkt").floor.area == 6


def test_written_mesh_is_read_by_gmsh_and_by_femcrowd(tmp_path):
    mesh = fc.add_names(
        corridor(), lines={"باب": [(10, 2), (10, 0)]}, zones={"it's all": box(0, 0, 10, 2)}
    )
    fc.write_mesh(mesh, tmp_path / "a.msh")
    expected = {
        "west": 2,
        "middle": 2,
        "east": 2,
        "باب": 2,
        "left": 10,
        "right": 10,
        "it's all": 20,
    }
    seen = subprocess.check_output([sys.executable, "-c", READ_WITH_GMSH, tmp_path / "a.msh"])
    assert json.loads(seen) == pytest.approx({**expected, "femcrowd:floor": 20})
    again = fc.read_mesh(tmp_path / "a.msh")
    assert again.describe()["lines"] | again.describe()["zones"] == pytest.approx(expected)
    assert np.array_equal(again.points, mesh.points)
    assert travel(again, "east") == pytest.approx(-travel(again, "باب"))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.msh", "hello", "not a gmsh mesh"),
        ("a.msh", "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 3", "cut short"),
        (
            "a.msh",
            "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Elements\nx\n$EndElements",
            "cannot read",
        ),
        (
            "a.msh",
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n999999999\n$EndNodes\n$EndElements",
            "limit",
        ),
        ("a.msh", "3 1 0\n0 0 0\n1 0 0\n", "FreeFem mesh"),
        ("a.dxf", "0\nSECTION\n2\nENTITIES\n", "does not end with EOF"),
        ("a.geojson", '{"type": "Polygon",', "not valid JSON"),
        ("a.wkt", "POLYGON ((0 0, 4 0, 4 3))", "not valid WKT"),
        ("a.wkt", "POLYGON ((0 0, 4 0, 4 3, 0 0)) POLYGON ((5 5, 6 5, 6 6, 5 5))", "not valid WKT"),
        ("a.wkt", "POLYGON ((0 0, 4 0, 4 NaN, 0 0))", "NaN"),
        ("a.wkt", "LINESTRING (0 0, 4 0)", "LineString"),
        ("a.wkt", "POLYGON EMPTY", "empty"),
        ("a.wkt", "POLYGON ((0 0, 4 0, 4 3, 0 0), (7 7, 8 7, 8 8, 7 7))", "outside"),
        ("a.png", "", "a picture has no lines to read"),
        ("a.doc", "", "type '.doc'"),
    ],
)
def test_bad_files_are_named_with_their_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    with pytest.raises(fc.InputError, match=f"{name}.*{cause}"):
        (fc.read_mesh if name.endswith("msh") else fc.read_plan)(tmp_path / name)


def test_scikit_fem_sees_the_names_and_the_counting_direction():
    converted = fc.to_skfem(corridor())
    element = skfem.ElementTriP1()
    eastward = skfem.Functional(lambda w: w.n[0])
    for line, flux in {"west": -2, "middle": 2, "east": 2}.items():
        basis = skfem.FacetBasis(converted, element, facets=converted.boundaries[line])
        assert eastward.assemble(basis) == pytest.approx(flux)
    right = skfem.Basis(converted, element, elements="right")
    assert skfem.Functional(lambda w: w.x[0]).assemble(right) == pytest.approx(75)

    back = fc.from_skfem(converted)
    assert back.describe()["lines"] == pytest.approx({"west": 2, "middle": 2, "east": 2})
    assert np.array_equal(back.zones["left"], corridor().zones["left"])
    assert travel(back, "middle") == pytest.approx([0, -2])


def test_unoriented_inner_boundary_gets_one_direction():
    plain = skfem.MeshTri().refined(3)
    named = plain.with_boundaries({"mid": lambda x: x[0] == 0.5}, boundaries_only=False)
    assert travel(fc.from_skfem(named), "mid") == pytest.approx([0, 1])


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ({"lines": {"door": [(4, 0.2), (4, 1)]}}, "does not follow"),
        ({"lines": {"door": [(5, 0), (5, 1)]}}, "not on the plan"),
        ({"lines": {"door": [(4, 1), (4, 3)]}}, "not on the plan"),
        ({"zones": {"zone": box(0, 0, 1.3, 1)}}, "does not follow"),
        ({"zones": {"east": box(0, 0, 1, 1)}}, "already has"),
    ],
)
def test_names_must_fit_a_ready_mesh(names, cause):
    with pytest.raises(fc.InputError, match=cause):
        fc.add_names(lattice(4, 2, 4, 2), **names)


@pytest.mark.parametrize("binary", [False, True])
def test_parametric_nodes_of_format_2(tmp_path, binary):
    nodes = [(0, 0, ()), (2, 0, (0.5,)), (2, 3, ()), (0, 3, (0.1, 0.2))]
    kinds = "<i", "<3d", "<2i"
    rows = [
        b"".join(
            struct.pack(kind, *part) if binary else " ".join(map(str, part)).encode() + b" "
            for kind, part in zip(
                (*kinds, f"<{len(uv)}d"), ([n], (x, y, 0), (len(uv), 1), uv), strict=True
            )
        )
        for n, (x, y, uv) in enumerate(nodes, 1)
    ]
    cell = struct.pack("<8i", 3, 1, 0, 1, 1, 2, 3, 4) if binary else b"1 3 0 1 2 3 4"
    head = b"2.2 1 8\n\1\0\0\0" if binary else b"2.2 0 8"
    (tmp_path / "a.msh").write_bytes(
        b"$MeshFormat\n%b\n$EndMeshFormat\n$ParametricNodes\n4\n%b\n$EndParametricNodes\n"
        b"$Elements\n1\n%b\n$EndElements\n" % (head, (b"" if binary else b"\n").join(rows), cell)
    )
    assert fc.read_mesh(tmp_path / "a.msh").area == 6


@pytest.mark.slow
def test_the_users_gmsh_settings_change_no_mesh(tmp_path, monkeypatch):
    script = tmp_path / "a.geo"
    script.write_text('SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, 4, 3};\n')

    def counts(seconds):  # a limit of its own keeps the answer from being remembered
        plan = fc.make_mesh(fc.Plan([(0, 0), (4, 0), (4, 3), (0, 3)]), 0.5, time_limit=seconds)
        return len(plan.triangles), len(fc.read_mesh(script, size=0.5).triangles)

    before = counts(61)
    for name in (".gmsh-options", ".gmshrc", "a.geo.opt"):
        (tmp_path / name).write_text("Mesh.MeshSizeFactor = 3;\nMesh.RecombineAll = 1;\n")
    for name in ("HOME", "GMSH_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    assert counts(62) == before
