//! Loads on the faces of a grid's material.

use super::target::{Distribution, Miss, Travel};
use crate::fem::element::add_shares;
use crate::geometry::faces::{Face, NO_FACE, faces_in, faces_near};
use crate::geometry::grid::{Grid, Zone, unflatten};
use crate::geometry::shape::{Shape, TOLERANCE, describe_domain};
use crate::linalg::sparse::Entry;
use crate::linalg::vector::{Point, scale};
use std::collections::HashSet;

/// The part of a face that is loaded.
struct Portion {
    face: Face,
    /// Its middle within the cell, from 0 to 1, and its share of the face.
    middle: Point,
    share: f64,
}

impl Portion {
    fn whole(face: Face) -> Self {
        let mut middle = [0.5; 3];
        middle[face.axis] = f64::from(face.upper);
        Self {
            face,
            middle,
            share: 1.0,
        }
    }

    /// Adds each node's part of the area.
    fn add_areas(&self, grid: &Grid, to: &mut Vec<Entry>) {
        add_shares(grid, self.face.cell, self.middle, self.share * self.face.area(grid), to);
    }
}

/// The axis across a box that is a piece of a plane.
fn normal_axis(shape: &Shape, dim: usize) -> Option<usize> {
    shape.flat_axes(dim).iter().position(|&flat| flat)
}

/// The faces on the grid plane nearest to a flat box, cut to its edges, so that the area is the same on every mesh.
fn clipped(grid: &Grid, zones: &[Zone], shape: &Shape, normal: usize) -> Vec<Portion> {
    let ranges = shape.extent_in_cells(grid);
    let on_plane = |face: &Face| {
        face.axis == normal && (face.cell[normal] + usize::from(face.upper)) as f64 == ranges[normal][0].round()
    };
    let clip = |face: Face| {
        let mut portion = Portion::whole(face);
        for a in (0..grid.dim).filter(|&a| a != normal) {
            let [from, to] = ranges[a].map(|end| (end - face.cell[a] as f64).clamp(0.0, 1.0));
            portion.middle[a] = 0.5 * (from + to);
            portion.share *= to - from;
        }
        portion
    };
    faces_near(grid, zones, shape)
        .filter(on_plane)
        .map(clip)
        .filter(|portion| portion.share > 1e-9)
        .collect()
}

fn no_face(grid: &Grid) -> Miss {
    Miss::off(format!("{NO_FACE} ({})", describe_domain(grid)))
}

/// The share that `measure`, in cells, is of a box with these ranges. An axis that is left out spans the domain.
pub fn carried(grid: &Grid, ranges: [[f64; 2]; 3], measure: f64) -> f64 {
    let length = |a: usize| match ranges[a][1] - ranges[a][0] {
        f64::INFINITY => grid.cells[a] as f64,
        length if length <= TOLERANCE => 1.0,
        length => length,
    };
    let share = measure / (0..grid.dim).map(length).product::<f64>();
    if share > 1.0 - TOLERANCE { 1.0 } else { share }
}

/// The faces that a shape with some depth stands on, and the share of it that they are under. A load that drives off
/// an edge does not go on to press on the end face.
fn under_travelling(grid: &Grid, zones: &[Zone], shape: &Shape, travel: Travel) -> (Vec<Face>, f64) {
    let mut faces = faces_in(grid, zones, shape);
    if travel[..grid.dim].contains(&false) {
        faces.retain(|face| !travel[face.axis]);
    }
    let along_travel = |cell: [f64; 3]| [0, 1, 2].map(|a| if travel[a] { cell[a].floor() as i64 } else { 0 });
    let under: HashSet<_> = faces
        .iter()
        .flat_map(|face| grid.neighbourhood(face.cell))
        .filter(|&cell| zones[cell] != Zone::Void)
        .map(|cell| along_travel(unflatten(grid.cells, cell).map(|i| i as f64)))
        .collect();
    let (mut on, mut all) = (0.0, 0.0);
    for point in shape.samples(grid) {
        on += f64::from(under.contains(&along_travel(
            [0, 1, 2].map(|a| (point[a] - grid.origin[a]) / grid.spacing[a]),
        )));
        all += 1.0;
    }
    if on == 0.0 {
        (Vec::new(), 0.0)
    } else {
        (faces, on / all)
    }
}

/// A force on the faces in `shape`, spread evenly over their area.
pub fn distribute(grid: &Grid, zones: &[Zone], shape: &Shape, run_off: Option<Travel>) -> Result<Distribution, Miss> {
    let whole = |faces: Vec<Face>| faces.into_iter().map(Portion::whole).collect::<Vec<_>>();
    let (portions, share) = match (run_off, normal_axis(shape, grid.dim)) {
        (Some(_), Some(normal)) => {
            let portions = clipped(grid, zones, shape, normal);
            let share = carried(
                grid,
                shape.extent_in_cells(grid),
                portions.iter().map(|portion| portion.share).sum(),
            );
            (portions, share)
        }
        (Some(travel), None) => {
            let (faces, share) = under_travelling(grid, zones, shape, travel);
            (whole(faces), share)
        }
        // A flat box may also be narrower than a cell, or lie between two planes.
        (None, normal) => match (faces_in(grid, zones, shape), normal) {
            (faces, Some(normal)) if faces.is_empty() => (clipped(grid, zones, shape, normal), 1.0),
            (faces, _) => (whole(faces), 1.0),
        },
    };
    if portions.is_empty() {
        return Err(no_face(grid));
    }
    let mut areas = Vec::new();
    portions.iter().for_each(|portion| portion.add_areas(grid, &mut areas));
    Ok(Distribution {
        carried: share,
        ..Distribution::new(areas)
    })
}

pub fn pressure(grid: &Grid, zones: &[Zone], shape: &Shape) -> Result<Vec<(usize, Point)>, Miss> {
    let shape = shape.without_surface();
    let portions = match normal_axis(shape, grid.dim) {
        Some(normal) => clipped(grid, zones, shape, normal),
        None => faces_in(grid, zones, shape).into_iter().map(Portion::whole).collect(),
    };
    let mut forces = Vec::new();
    for portion in &portions {
        let mut areas = Vec::new();
        portion.add_areas(grid, &mut areas);
        let mut inward = [0.0; 3];
        inward[portion.face.axis] = if portion.face.upper { -1.0 } else { 1.0 };
        forces.extend(areas.into_iter().map(|(node, area)| (node, scale(inward, area))));
    }
    match shape.flat_axes(grid.dim).iter().filter(|&&flat| flat).count() {
        2.. => Err(Miss::wrong(
            "a pressure needs an area, and this region has none; give a range along the face",
        )),
        _ if forces.is_empty() => Err(no_face(grid)),
        _ => Ok(forces),
    }
}
