//! What is doubtful in a density problem, as far as can be known before it is solved.

use super::locking;
use crate::fem::mounting::NodalSupport;
use crate::fem::zones::is_symmetric;
use crate::fem::zones::zone_shapes;
use crate::figures::describe;
use crate::geometry::design::ZoneShapes;
use crate::geometry::grid::{AXES, Grid, Zone};
use crate::geometry::shape::{Shape, describe_domain};
use crate::geometry::thin::Body;
use crate::linalg::vector::norm;
use crate::loads::matrix::Loads;
use crate::optimise::outcome::peaks::LINEAR_LIMIT;
use crate::problem::definition::{DensityProblem, Placed};
use crate::problem::file::Filter;
use crate::warning::Warning;

/// The points that are tried against the shapes of a problem, in a search for thin places.
const SAMPLES: usize = 300_000;

pub fn of_structure(problem: &DensityProblem, zones: &[Zone], loads: &Loads) -> Vec<Warning> {
    let shapes = Some(zone_shapes(problem)).filter(|shapes| shapes.outline.is_some() || !shapes.void.is_empty());
    let single = [
        cropped_mesh(problem),
        shapes
            .as_ref()
            .and_then(|shapes| thin_wall(&problem.grid, shapes, zones)),
        shapes
            .as_ref()
            .and_then(|shapes| closed_slit(&problem.grid, shapes, zones)),
        locking::of_wall(problem, zones, loads),
        locking::of_material(problem),
        overload(problem, loads),
        support_off_cells(problem, zones),
    ];
    single
        .into_iter()
        .flatten()
        .chain(thin_solids(problem, zones))
        .collect()
}

pub fn of_transforms(problem: &DensityProblem, zones: &[Zone]) -> Vec<Warning> {
    mirror(problem, zones).chain(filter(problem)).collect()
}

fn mirror(problem: &DensityProblem, zones: &[Zone]) -> impl Iterator<Item = Warning> {
    let symmetric = move |axis: usize| is_symmetric(problem.grid.cells, zones, axis);
    let unsymmetric = (0..3).filter(move |&axis| problem.transforms.mirror[axis] && !symmetric(axis));
    unsymmetric.map(|axis| Warning::UnsymmetricZones(AXES[axis]))
}

fn filter(problem: &DensityProblem) -> Option<Warning> {
    let Some(Filter { radius, .. }) = problem.transforms.filter else {
        return Some(Warning::NoFilter);
    };
    let grid = &problem.grid;
    let longest_edge = grid.largest_spacing();
    if radius / longest_edge <= 1.0 {
        let cells = radius / longest_edge;
        return Some(Warning::NarrowFilter { cells });
    }
    let mut sizes = grid.size()[..grid.dim].to_vec();
    sizes.sort_by(|a, b| b.total_cmp(a));
    // A plate may well be thinner than the filter, so the smallest of three sizes does not count.
    (radius > sizes[1].min(0.5 * sizes[0]) && radius > 3.0 * longest_edge).then(|| Warning::WideFilter {
        radius,
        domain: describe_domain(grid),
        cell: longest_edge,
    })
}

fn support_off_cells(problem: &DensityProblem, zones: &[Zone]) -> Option<Warning> {
    let is_off = |region: &&Placed| match region.shape.without_surface() {
        Shape::Patch(patch) => patch.reaches_off(&problem.grid, zones),
        _ => false,
    };
    let regions = problem
        .loading
        .groups
        .iter()
        .flat_map(|group| &group.supports)
        .map(|support| &support.at);
    let region = regions.chain(&problem.loading.rigid).find(is_off)?;
    Some(Warning::SupportOffCells {
        place: region.place.clone(),
    })
}

/// The first support that holds a single node, unless that is part of a rigid region.
pub fn point_support(loads: &Loads) -> Option<Warning> {
    loads.supports.iter().find_map(|all| {
        let is_point =
            |own: &&NodalSupport| matches!(own.all_nodes(loads.dim)[..], [node] if all.body_at(node).is_none());
        let place = all.mounting.supports.iter().find(is_point)?.place.clone();
        Some(Warning::PointSupport { place })
    })
}

fn cropped_mesh(problem: &DensityProblem) -> Option<Warning> {
    let (grid, shape) = (&problem.grid, &problem.outline.as_ref()?.shape);
    let in_cells = shape.extent_in_cells(grid);
    let axis = (0..grid.dim).find(|&a| in_cells[a][0] < -0.05 || in_cells[a][1] > grid.cells[a] as f64 + 0.05)?;
    let (extent, axis, domain) = (shape.extent()[axis], AXES[axis], describe_domain(grid));
    Some(Warning::CroppedMesh { extent, axis, domain })
}

fn thin_wall(grid: &Grid, shapes: &ZoneShapes, zones: &[Zone]) -> Option<Warning> {
    let body = Body {
        grid,
        extent: [[f64::NEG_INFINITY, f64::INFINITY]; 3],
        contains: &|point| shapes.allows(point),
        has_cell: &|cell| zones[cell] != Zone::Void,
    };
    let at = describe(body.thin_place(samples(shapes))?, grid.dim);
    Some(Warning::ThinWall { at })
}

/// A slit is a thin wall of the space that the material leaves.
fn closed_slit(grid: &Grid, shapes: &ZoneShapes, zones: &[Zone]) -> Option<Warning> {
    let space = Body {
        grid,
        extent: [[f64::NEG_INFINITY, f64::INFINITY]; 3],
        contains: &|point| !shapes.allows(point),
        has_cell: &|cell| zones[cell] == Zone::Void,
    };
    let at = describe(space.lost_inner_wall(samples(shapes))?, grid.dim);
    Some(Warning::ClosedSlit { at })
}

fn samples(shapes: &ZoneShapes) -> usize {
    SAMPLES / (1 + (shapes.void.len() + shapes.solid.len()) / 30)
}

fn thin_solids(problem: &DensityProblem, zones: &[Zone]) -> impl Iterator<Item = Warning> {
    let grid = &problem.grid;
    let volumes = problem
        .solid
        .iter()
        .filter(|region| !matches!(region.shape, Shape::Surface(_)));
    let thin = volumes.filter_map(move |Placed { place, shape }| {
        let body = Body {
            grid,
            extent: shape.extent(),
            contains: &|point| shape.contains(point, 0.0),
            has_cell: &|cell| zones[cell] == Zone::Solid,
        };
        let at = describe(body.thin_place(SAMPLES / problem.solid.len())?, grid.dim);
        Some(Warning::ThinRegion {
            place: place.clone(),
            at,
        })
    });
    thin.take(10)
}

/// The mean strain that a force would cause over the domain's largest section is less than any design has.
fn overload(problem: &DensityProblem, loads: &Loads) -> Option<Warning> {
    let (size, young) = (problem.grid.size(), problem.material.young);
    let section = size.iter().product::<f64>() / size[..loads.dim].iter().copied().fold(f64::INFINITY, f64::min);
    let strain = loads
        .resultants
        .iter()
        .map(|resultant| norm(resultant.force))
        .fold(0.0, f64::max)
        / (young * section);
    (young != 1.0 && strain > LINEAR_LIMIT).then_some(Warning::Overload { strain })
}
