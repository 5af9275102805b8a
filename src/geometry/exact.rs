//! The surface of a 3D density design, cut to the exact shapes of its domain, voids and solid regions.
//!
//! The densities are carried on past each such boundary, so that their contour crosses it cleanly. Booleans with the
//! shapes then put the boundary where it belongs.

use super::band::Banded;
use super::boolean::Csg;
use super::contour::contour;
use super::design::ZoneShapes;
use super::grid::{Grid, Zone, unflatten};
use super::mesh::Mesh;
use super::shape::Shape;
use super::surface::{matched, smooth};
use crate::linalg::vector::{Point, sub};
use std::f64::consts::PI;

/// None if the booleans fail.
pub fn surface(grid: &Grid, zones: &[Zone], shapes: &ZoneShapes, densities: &Banded) -> Option<Mesh> {
    let level = matched(grid, densities).0.max(f64::MIN_POSITIVE);
    let field = continued(grid, zones, shapes, densities);
    let padded = Grid {
        cells: grid.cells.map(|n| n + 2),
        origin: sub(grid.origin, grid.spacing),
        ..*grid
    };
    let mut rough = contour(&padded, |plane, to| padded_plane(grid, &field, plane, to), level);
    drop(field);
    smooth(&padded, &mut rough);
    let mut body = Csg::new(&rough);
    drop(rough);
    if let Some(outline) = &shapes.outline {
        body = body.within(&solid_of(grid, outline));
    }
    if !shapes.void.is_empty() {
        body = body.without(&Csg::union(shapes.void.iter().map(|shape| solid_of(grid, shape))));
    }
    if !shapes.solid.is_empty() {
        body = Csg::union([body, Csg::union(shapes.solid.iter().map(|shape| solid_of(grid, shape)))]);
    }
    let domain = Mesh::cuboid(grid.bounds());
    body.within(&Csg::new(&domain))
        .mesh((1e-4 * grid.smallest_spacing()).max(domain.single_precision()))
}

/// The densities, with those of the design carried into solid regions by one cell and into void by two.
fn continued(grid: &Grid, zones: &[Zone], shapes: &ZoneShapes, densities: &Banded) -> Banded {
    let mut field = densities.over(densities.band.dilated([3; 3]), 0.0);
    let into_solid = |place: usize, number: usize| {
        let cell = unflatten(grid.cells, number);
        let designed = || {
            grid.neighbourhood(cell)
                .filter(|&other| zones[other] == Zone::Design)
                .map(|other| densities.at(other))
        };
        let has_shape = || {
            shapes
                .solid
                .iter()
                .any(|shape| shape.contains(grid.cell_centre(cell), shape.tolerance(grid)))
        };
        match zones[number] {
            Zone::Design => field.values[place],
            Zone::Solid => designed().reduce(f64::max).filter(|_| has_shape()).unwrap_or(1.0),
            Zone::Void => f64::NAN,
        }
    };
    field.values = field.band.map(into_solid);
    // Cells without a value take the mean of their nearest neighbours with one, and those left at the end are empty.
    for otherwise in [f64::NAN, 0.0] {
        let into_void = |number: usize| {
            let cell = unflatten(grid.cells, number);
            let mut sums = [[0.0; 2]; 4];
            for other in grid.neighbourhood(cell) {
                let outside = if zones[other] == Zone::Void { f64::NAN } else { 0.0 };
                let value = field.band.place(other).map_or(outside, |place| field.values[place]);
                if value.is_nan() {
                    continue;
                }
                let axes_apart = unflatten(grid.cells, other)
                    .iter()
                    .zip(cell)
                    .filter(|pair| *pair.0 != pair.1)
                    .count();
                sums[axes_apart] = [sums[axes_apart][0] + value, sums[axes_apart][1] + 1.0];
            }
            sums.iter()
                .find(|sum| sum[1] > 0.0)
                .map_or(otherwise, |sum| sum[0] / sum[1])
        };
        field.values = field.band.map(|place, number| {
            Some(field.values[place])
                .filter(|value| !value.is_nan())
                .unwrap_or_else(|| into_void(number))
        });
    }
    field
}

/// A plane of a grid one cell larger on every side, with the outermost values repeated.
fn padded_plane(grid: &Grid, field: &Banded, plane: usize, to: &mut Vec<f64>) {
    let ([nx, ny, nz], mut values) = (grid.cells, Vec::new());
    field.plane(plane.clamp(1, nx) - 1, &mut values);
    for line in (0..ny + 2).map(|j| &values[(j.clamp(1, ny) - 1) * nz..][..nz]) {
        to.extend([line[0]].iter().chain(line).chain([&line[nz - 1]]));
    }
}

/// Round shapes become polyhedra around them, so that a hole is never too small.
fn solid_of(grid: &Grid, shape: &Shape) -> Csg {
    let sides = |radius: f64| 4 * ((7.0 * (radius / grid.smallest_spacing()).sqrt()) as u32).clamp(12, 48);
    let mut mesh = Mesh::default();
    match *shape.without_surface() {
        Shape::Sphere { centre, radius } => mesh.sphere(
            centre,
            radius / (PI / f64::from(sides(radius))).cos().powi(2),
            sides(radius),
        ),
        Shape::Cylinder { from, to, radius } => {
            let angle = 2.0 * PI / f64::from(sides(radius));
            // Undoes the widening to the circle's area.
            let radius_given = radius / (0.5 * angle).cos() / (angle / angle.sin()).sqrt();
            mesh.revolve(from, to, &[[0.0, radius_given], [1.0, radius_given]], sides(radius));
        }
        Shape::Mesh { ref solid, .. } => return Csg::of_any(&solid.mesh),
        _ => mesh = Mesh::cuboid(box_corners(grid, shape)),
    }
    Csg::new(&mesh)
}

/// A side on the domain's boundary is moved well outside, and a single value stands for its layer of cells.
fn box_corners(grid: &Grid, shape: &Shape) -> [Point; 2] {
    let (extent, in_cells) = (shape.extent(), shape.extent_in_cells(grid));
    [0, 1].map(|end| {
        std::array::from_fn(|a| {
            let outward = if end == 0 { -1.0 } else { 1.0 };
            let widening = if extent[a][0] == extent[a][1] {
                0.5 * outward
            } else {
                0.0
            };
            let boundary = (end * grid.cells[a]) as f64;
            if outward * (in_cells[a][end] + widening - boundary) > -1e-3 {
                grid.origin[a] + (boundary + 2.0 * outward) * grid.spacing[a]
            } else {
                extent[a][end] + widening * grid.spacing[a]
            }
        })
    })
}
