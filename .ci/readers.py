"""Opens loadpath's results with other people's readers. Usage: readers.py LOADPATH FOLDER"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import jsonschema
import lib3mf
import numpy as np
import trimesh
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkCellCenters
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

PROGRAM, FOLDER = sys.argv[1], Path(sys.argv[2])
TITLE = '<img src=x onerror="alert(1)"> & </title>'


def loadpath(*arguments: str) -> Any:
    return json.loads(subprocess.run([PROGRAM, *arguments, "--json"], check=True, stdout=subprocess.PIPE).stdout)


def run(name: str, problem: Any, *flags: str) -> Path:
    (FOLDER / f"{name}.json").write_text(json.dumps(problem))
    loadpath("run", str(FOLDER / f"{name}.json"), "--out", str(FOLDER / name), *flags)
    return FOLDER / name


def read_vtk(path: Path) -> Any:
    reader = vtkXMLGenericDataObjectReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def check_grid(out: Path, domain: Any) -> None:
    """Each cell's value must lie at the place that its index in design.npy stands for."""
    densities, grid, centres = np.load(out / "design.npy"), read_vtk(out / "design.vti"), vtkCellCenters()
    centres.SetInputData(grid)
    centres.Update()
    places = vtk_to_numpy(centres.GetOutput().GetPoints().GetData())[:, : densities.ndim]
    index = (places - domain["origin"]) / domain["size"] * domain["cells"] - 0.5
    assert list(densities.shape) == domain["cells"] and np.allclose(index, index.round(), atol=1e-3)
    values = vtk_to_numpy(grid.GetCellData().GetArray("density"))
    assert np.array_equal(values, densities[tuple(index.round().astype(int).T)])
    held = np.isclose([grid.GetPoint(n)[0] for n in range(grid.GetNumberOfPoints())], domain["origin"][0])
    moved = np.abs(vtk_to_numpy(grid.GetPointData().GetArray("displacement"))).sum(axis=1) > 0
    # Only material has a displacement. A cell's first node has the cell's index, and VTK counts x fastest.
    first_nodes = np.ravel_multi_index(tuple(index.round().astype(int).T), np.add(densities.shape, 1), order="F")
    on_material = first_nodes[values > 0.05]
    assert not moved[held].any() and np.array_equal(held[on_material], ~moved[on_material])


def check_solid(out: Path, volume: float, tolerance: float) -> Any:
    mesh: Any = trimesh.load(out / "design.stl")
    assert mesh.is_watertight and mesh.is_winding_consistent
    assert abs(mesh.volume / volume - 1) < tolerance, mesh.volume / volume
    return mesh


def check_part() -> None:
    problem = loadpath("examples", "steel-bracket") | {"title": TITLE}
    problem["load_cases"][0]["name"] = TITLE
    out, domain = run("part", problem, "--snapshots", "40"), problem["domain"]
    check_grid(out, domain)
    densities = np.load(out / "design.npy")
    mesh = check_solid(out, densities.mean() * np.prod(domain["size"]), 0.02)
    again = check_3mf("part", "design.npy", lib3mf.ModelUnit.Meter)
    assert np.allclose(again.bounds, mesh.bounds) and np.isclose(again.volume, mesh.volume, atol=0)
    centre = [np.average(index + 0.5, weights=densities) for index in np.indices(densities.shape)]
    assert np.allclose((mesh.center_mass - domain["origin"]) / domain["size"] * domain["cells"], centre, atol=0.5)
    series = [entry.attrib["file"] for entry in ElementTree.parse(out / "snapshots.pvd").iter("DataSet")]
    assert series and all(read_vtk(out / name).GetNumberOfCells() == densities.size for name in series)


def check_3mf(name: str, design: str, unit: int) -> Any:
    """The 3MF Consortium's own reader must find a closed mesh, with the title as text. Gives that mesh."""
    path = str(FOLDER / f"{name}.3mf")
    loadpath("export", str(FOLDER / f"{name}.json"), "--design", str(FOLDER / name / design), "--out", path)
    model = lib3mf.get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    reader.ReadFromFile(path)
    title = model.GetMetaDataGroup().GetMetaDataByKey("", "Title").GetValue()
    assert model.GetUnit() == unit and title == json.loads((FOLDER / f"{name}.json").read_text())["title"]
    solid = model.GetMeshObjectByID(1)
    assert solid.IsManifoldAndOriented()
    corners = [list(triangle.Indices) for triangle in solid.GetTriangleIndices()]
    return trimesh.Trimesh([list(vertex.Coordinates) for vertex in solid.GetVertices()], corners)


def check_sheet() -> None:
    domain = {"origin": [-3, 5], "size": [9, 4], "cells": [54, 20]}
    load = {"forces": [{"at": {"x": 6, "y": 6}, "force": [1, -2]}]}
    problem = loadpath("examples", "arch") | {"domain": domain, "solid": [], "filter": {"radius": 0.4}}
    out = run("sheet", problem | {"supports": [{"at": {"x": -3}, "fix": ["x", "y"]}], "load_cases": [load]})
    check_grid(out, domain)
    path = next(ElementTree.parse(out / "design.svg").iter("{http://www.w3.org/2000/svg}path")).attrib["d"]
    loops = [np.array([p.split(",") for p in loop.strip(" M").split()], float).T for loop in path.split("Z")[:-1]]
    area = sum(x @ np.roll(y, -1) - y @ np.roll(x, -1) for x, y in loops) / 2
    assert abs(area / (0.3 * 36) - 1) < 0.02, area
    assert abs(check_solid(out, 0.3 * 36, 0.003).volume / area - 1) < 1e-3
    plate = check_3mf("sheet", "design.npy", lib3mf.ModelUnit.MilliMeter)
    assert abs(plate.volume / (0.3 * 36) - 1) < 0.02 and np.allclose(plate.bounds[:, 2], [0, 1]), plate.bounds


def check_truss() -> None:
    out = run("truss", loadpath("examples", "tower"))
    truss, grid = json.loads((out / "truss.json").read_text()), read_vtk(out / "design.vtu")
    assert np.array_equal(vtk_to_numpy(grid.GetPoints().GetData()), truss["nodes"])
    assert np.array_equal(vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(-1, 2), truss["bars"])
    assert np.array_equal(vtk_to_numpy(grid.GetCellData().GetArray("area")), truss["areas"])
    assert grid.GetCell(0).GetClassName() == "vtkLine"
    # With E = 1, the stress is the strain.
    ends, moved = np.array(truss["bars"]).T, vtk_to_numpy(grid.GetPointData().GetArray("displacement"))
    along = np.diff(np.array(truss["nodes"])[ends], axis=0)[0]
    strain = (np.diff(moved[ends], axis=0)[0] * along).sum(axis=1) / (along**2).sum(axis=1)
    assert np.allclose(vtk_to_numpy(grid.GetCellData().GetArray("stress")), strain, atol=1e-4)
    # The rods are united, so what they share counts once.
    mesh: Any = trimesh.load(out / "design.stl")
    assert mesh.is_watertight and mesh.is_winding_consistent and 100 < mesh.volume < 250
    assert np.isclose(check_3mf("truss", "truss.json", lib3mf.ModelUnit.MilliMeter).volume, mesh.volume)


def check_hole() -> None:
    """A hole of three cells in radius, through an optimised part."""
    hole = {"cylinder": {"from": [61, -1, 21], "to": [61, 25, 21], "radius": 12}}
    problem = json.loads((Path(__file__).parents[1] / "data/problems/lever.json").read_text())
    out = run("hole", problem | {"void": [hole], "solid": [{"surface": hole}]})
    mesh: Any = trimesh.load(out / "design.stl")
    assert mesh.is_watertight and mesh.is_winding_consistent
    points = np.vstack([mesh.vertices, mesh.vertices[mesh.edges].mean(axis=1)])
    radii = np.hypot(points[:, 0] - 61, points[:, 2] - 21)
    assert 11.999 < radii.min() < 12.12, radii.min()


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    for example in loadpath("examples"):
        jsonschema.validate(loadpath("examples", example["name"]), loadpath("schema"))
    check_part()
    check_sheet()
    check_truss()
    check_hole()
    browser = ["node", str(Path(__file__).with_name("report.mjs")), str(FOLDER / "part/report.html"), TITLE]
    subprocess.run(browser, check=True)
    print("VTK, NumPy, trimesh and lib3mf read the results")
