//! Has the program gmsh mesh one body.

use super::mesh::FittedMesh;
use crate::error::{Error, Result};
use crate::geometry::cut_sheet::area;
use crate::geometry::mesh::Mesh;
use crate::geometry::remesh::remeshed;
use crate::io::formats::stl;
use crate::linalg::vector::{Point, add, bounds, scale, sub};
use std::fmt::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// On some surfaces gmsh never ends. It gets this long, and this much more for each cube of the longest edge.
const PATIENCE: [Duration; 2] = [Duration::from_secs(60), Duration::from_millis(10)];

/// gmsh keeps the edges at which a surface bends by more than so many degrees.
const SHARP: f64 = 40.0;

pub fn failed(cause: &str) -> Error {
    Error::solve(format!(
        "gmsh could not mesh the part ({cause}); export it as .stl for another mesher, or leave out --mesh fitted"
    ))
}

/// gmsh's tolerances are absolute, so it is given a body at the origin, with the longest edge as the unit.
struct Frame {
    origin: Point,
    unit: f64,
}

impl Frame {
    fn local(&self, point: Point) -> Point {
        scale(sub(point, self.origin), self.unit.recip())
    }
}

/// Of the area to the left of some loops, of which one is the outermost.
pub fn triangles(loops: &[Vec<Point>], longest: f64) -> Result<FittedMesh> {
    let frame = Frame {
        origin: bounds(loops.iter().flatten().copied())[0],
        unit: longest,
    };
    let mut loops: Vec<_> = loops.iter().collect();
    loops.sort_by_key(|points| area(points) < 0.0);
    let (mut script, mut first) = (String::new(), 1);
    for (number, points) in (1..).zip(&loops) {
        let last = first + points.len() - 1;
        for (label, [x, y, _]) in (first..).zip(points.iter().map(|&point| frame.local(point))) {
            _ = writeln!(script, "Point({label}) = {{{x}, {y}, 0}};");
        }
        for label in first..=last {
            _ = writeln!(
                script,
                "Line({label}) = {{{label}, {}}};",
                if label == last { first } else { label + 1 }
            );
        }
        _ = writeln!(script, "Curve Loop({number}) = {{{first}:{last}}};");
        first = last + 1;
    }
    _ = writeln!(script, "Plane Surface(1) = {{1:{}}};", loops.len());
    meshed(
        2,
        &frame,
        &script,
        None,
        loops.iter().map(|points| area(points)).sum::<f64>() / (longest * longest),
    )
}

/// Who makes the triangles on a body's surface.
#[derive(Clone, Copy, PartialEq)]
pub enum Triangles {
    /// Its elements follow a curved face. But it must lay each face flat first, which fails by chance.
    Gmsh,
    Own,
}

pub fn tetrahedra(body: &Mesh, longest: f64, triangles: Triangles) -> Result<FittedMesh> {
    let frame = Frame {
        origin: bounds(body.vertices.iter().copied())[0],
        unit: longest,
    };
    let mut local = body.clone();
    local.vertices.iter_mut().for_each(|point| *point = frame.local(*point));
    let mut script = "Merge \"part.stl\";\n".to_owned();
    match triangles {
        Triangles::Gmsh => {
            _ = writeln!(
                script,
                "ClassifySurfaces{{{0}, 1, 1, {0}}};\nCreateGeometry;",
                SHARP.to_radians()
            )
        }
        Triangles::Own => local = remeshed(&local, 1.0),
    }
    script += "Surface Loop(1) = Surface{:};\nVolume(1) = {1};\n";
    local.separate_vertices();
    meshed(3, &frame, &script, Some(&local), local.volume())
}

fn meshed(dim: usize, frame: &Frame, script: &str, surface: Option<&Mesh>, measure: f64) -> Result<FittedMesh> {
    let in_temporary = |cause| Error::output(&std::env::temp_dir(), cause);
    let folder = tempfile::tempdir().map_err(in_temporary)?;
    let path = |name: &str| folder.path().join(name);
    let mut bytes = Vec::new();
    surface
        .map_or(Ok(()), |surface| stl::write(&mut bytes, surface))
        .map_err(in_temporary)?;
    std::fs::write(path("part.stl"), bytes).map_err(in_temporary)?;
    std::fs::write(path("part.geo"), script).map_err(in_temporary)?;
    run(
        folder.path(),
        dim,
        PATIENCE[0] + PATIENCE[1].mul_f64(measure.clamp(0.0, 1e9)),
    )?;
    let text = std::fs::read_to_string(path("part.msh")).map_err(|_| failed("it wrote no mesh"))?;
    let mut mesh = parse(&text, dim).ok_or_else(|| failed("its mesh cannot be read"))?;
    mesh.nodes
        .iter_mut()
        .for_each(|point| *point = add(scale(*point, frame.unit), frame.origin));
    Ok(mesh)
}

fn run(folder: &Path, dim: usize, patience: Duration) -> Result<()> {
    let log = folder.join("log");
    let errors = std::fs::File::create(&log).map_err(|cause| Error::output(&log, cause))?;
    let flags = format!("part.geo -{dim} -order 2 -clmax 1 -format msh22 -v 1 -o part.msh");
    let started = Command::new("gmsh")
        .current_dir(folder)
        .args(flags.split(' '))
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(errors)
        .spawn();
    let mut child = started.map_err(|cause| {
        Error::input("--mesh", format!("a fitted mesh needs the program gmsh, which cannot be started ({cause}); install it, and put it on the PATH"))
    })?;
    let deadline = Instant::now() + patience;
    let status = loop {
        match child.try_wait() {
            Ok(Some(status)) => break status,
            Ok(None) if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(20)),
            _ => {
                _ = child.kill();
                _ = child.wait();
                return Err(failed(&format!("it had not ended after {} s", patience.as_secs())));
            }
        }
    };
    let said = std::fs::read_to_string(log).unwrap_or_default();
    let cause = said
        .lines()
        .find_map(|line| line.split_once(": "))
        .map(|line| line.1.to_owned());
    if status.success() {
        Ok(())
    } else {
        Err(failed(&cause.unwrap_or(status.to_string())))
    }
}

/// Version 2.2 of gmsh's format, whose nodes are numbered from 1 without gaps.
fn parse(text: &str, dim: usize) -> Option<FittedMesh> {
    let section = |name: &str| {
        Some(
            text.split_once(name)?
                .1
                .lines()
                .skip(2)
                .take_while(|line| !line.starts_with('$')),
        )
    };
    let mut mesh = FittedMesh {
        dim,
        ..FittedMesh::default()
    };
    for line in section("$Nodes")? {
        let mut numbers = line.split_whitespace().map(|word| word.parse::<f64>().ok());
        let label = numbers.next()??;
        mesh.nodes.push([numbers.next()??, numbers.next()??, numbers.next()??]);
        (label == mesh.nodes.len() as f64).then_some(())?;
    }
    // The types of a line, a triangle and a tetrahedron of the second order.
    let (face, element) = if dim == 2 { ((8, 3), (9, 6)) } else { ((9, 6), (11, 10)) };
    for line in section("$Elements")? {
        let numbers: Vec<usize> = line
            .split_whitespace()
            .map(|word| word.parse().ok())
            .collect::<Option<_>>()?;
        let labels = numbers.get(3 + numbers.get(2)?..)?.iter();
        let places = labels.map(|label| label.checked_sub(1).filter(|&node| node < mesh.nodes.len()));
        let mut nodes: Vec<usize> = places.collect::<Option<_>>()?;
        if (numbers[1], nodes.len()) == face {
            mesh.faces.push(nodes);
        } else if (numbers[1], nodes.len()) == element {
            if dim == 3 {
                nodes.swap(8, 9);
            }
            mesh.elements.push(nodes);
        }
    }
    Some(mesh)
}
