//! Which cells are designed, solid or void, and how the material hangs together.

use crate::error::{Error, Result, require};
use crate::geometry::band::Band;
use crate::geometry::design::ZoneShapes;
use crate::geometry::faces::surface_nodes;
use crate::geometry::grid::{Grid, Zone, boxed, flatten, indices, unflatten};
use crate::geometry::shape::{Shape, describe_domain};
use crate::problem::definition::{DensityProblem, Placed};
use rayon::prelude::*;

pub fn zones(problem: &DensityProblem) -> Result<Vec<Zone>> {
    let grid = &problem.grid;
    let background = if problem.outline.is_some() {
        Zone::Void
    } else {
        Zone::Design
    };
    let mut zones = vec![background; grid.cell_count()];
    let layers = [
        (problem.outline.as_slice(), Zone::Design),
        (&problem.void, Zone::Void),
        (&problem.solid, Zone::Solid),
    ];
    for (regions, zone) in layers {
        for Placed { place, shape } in regions
            .iter()
            .filter(|region| !matches!(region.shape, Shape::Surface(_)))
        {
            require!(
                assign(grid, shape, zone, &mut zones) > 0,
                place,
                "the region selects nothing: it holds no cell centre; widen it to a range of at least one cell ({})",
                describe_domain(grid)
            );
        }
    }
    // A solid surface is the layer of cells behind it, so it comes after all that shapes the material.
    for Placed { place, shape } in problem
        .solid
        .iter()
        .filter(|region| matches!(region.shape, Shape::Surface(_)))
    {
        for cell in touching(grid, &zones, shape, place)? {
            if zones[cell] == Zone::Design {
                zones[cell] = Zone::Solid;
            }
        }
    }
    require!(
        zones.iter().any(|&zone| zone != Zone::Void),
        "void",
        "every cell is void; leave room for material"
    );
    Ok(zones)
}

/// The cells at a surface. With those that touch a face only at its edge, the layer on a stepped wall has no hinges.
fn touching(grid: &Grid, zones: &[Zone], surface: &Shape, place: &str) -> Result<Vec<usize>> {
    let nodes = surface_nodes(grid, zones, &surface.snapped(grid, place, &mut Vec::new()))
        .map_err(|cause| Error::input(place, cause))?;
    Ok(nodes
        .into_iter()
        .flat_map(|node| grid.cells_around(unflatten(grid.nodes(), node)))
        .collect())
}

/// The cells of a region. For a surface those are the ones that touch it.
pub fn cells_in(grid: &Grid, zones: &[Zone], Placed { place, shape }: &Placed) -> Result<Vec<usize>> {
    if let Shape::Surface(_) = shape {
        return touching(grid, zones, shape, place);
    }
    let inside =
        boxed(shape.cells_near(grid)).filter(|&cell| shape.contains(grid.cell_centre(cell), shape.tolerance(grid)));
    let cells: Vec<usize> = inside.map(|cell| flatten(grid.cells, cell)).collect();
    require!(
        !cells.is_empty(),
        place,
        "the region selects nothing: it holds no cell centre; widen it to a range of at least one cell ({})",
        describe_domain(grid)
    );
    Ok(cells)
}

/// The cells whose stress does not count.
pub fn ignored(problem: &DensityProblem, zones: &[Zone]) -> Result<Band> {
    let regions = problem
        .ignored
        .iter()
        .map(|region| cells_in(&problem.grid, zones, region));
    Ok(Band::from_cells(
        problem.grid.cells,
        regions.collect::<Result<Vec<_>>>()?.into_iter().flatten(),
    ))
}

/// Gives `zone` to the cells whose centre lies in a shape, and counts them.
fn assign(grid: &Grid, shape: &Shape, zone: Zone, zones: &mut [Zone]) -> usize {
    let [x, y, z] = shape.cells_near(grid);
    // A surface through a cell's centre is chance, and a margin would cost a mesh eight tests.
    let margin = if matches!(shape, Shape::Mesh { .. }) {
        0.0
    } else {
        shape.tolerance(grid)
    };
    let in_plane = |(i, plane): (usize, &mut [Zone])| {
        let near = boxed([i..i + 1, y.clone(), z.clone()]);
        let inside = near.filter(|&cell| shape.contains(grid.cell_centre(cell), margin));
        inside.map(|[_, j, k]| plane[j * grid.cells[2] + k] = zone).count()
    };
    let planes = zones.par_chunks_mut(grid.cells[1] * grid.cells[2]).enumerate();
    planes.filter(|plane| x.contains(&plane.0)).map(in_plane).sum()
}

/// Numbers the bodies that the cells form through shared faces, from 1; void cells get 0. Returns a cell of each too.
pub fn bodies(grid: &Grid, zones: &[Zone]) -> (Vec<u32>, Vec<[usize; 3]>) {
    if !zones.contains(&Zone::Void) {
        return (vec![1; zones.len()], vec![[0; 3]]);
    }
    let mut body = vec![0; zones.len()];
    let mut seeds = Vec::new();
    let mut open = std::collections::VecDeque::new();
    for (seed, cell) in indices(grid.cells).enumerate() {
        if zones[seed] == Zone::Void || body[seed] != 0 {
            continue;
        }
        seeds.push(cell);
        body[seed] = seeds.len() as u32;
        open.push_back(seed);
        while let Some(current) = open.pop_front() {
            let here = unflatten(grid.cells, current);
            for (axis, step) in (0..grid.dim).flat_map(|axis| [(axis, -1), (axis, 1)]) {
                let mut next = here;
                next[axis] = next[axis].wrapping_add_signed(step);
                if next[axis] < grid.cells[axis] {
                    let next = flatten(grid.cells, next);
                    if zones[next] != Zone::Void && body[next] == 0 {
                        body[next] = seeds.len() as u32;
                        open.push_back(next);
                    }
                }
            }
        }
    }
    (body, seeds)
}

pub fn zone_shapes(problem: &DensityProblem) -> ZoneShapes {
    let volumes = |regions: &[Placed]| {
        regions
            .iter()
            .map(|region| region.shape.clone())
            .filter(|shape| !matches!(shape, Shape::Surface(_)))
            .collect()
    };
    ZoneShapes {
        outline: problem.outline.as_ref().map(|outline| outline.shape.clone()),
        void: volumes(&problem.void),
        solid: volumes(&problem.solid),
    }
}

/// Whether the zones of so many cells are their own image across an axis.
pub fn is_symmetric(cells: [usize; 3], zones: &[Zone], axis: usize) -> bool {
    let inner: usize = cells[axis + 1..].iter().product();
    zones
        .chunks(cells[axis] * inner)
        .all(|block| block.chunks(inner).eq(block.chunks(inner).rev()))
}
