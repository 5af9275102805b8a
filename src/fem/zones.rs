//! Which cells are designed, solid or void, and how the material hangs together.

use crate::error::{Result, require};
use crate::geometry::grid::{Grid, Zone, boxed, flatten, indices, unflatten};
use crate::geometry::shape::describe_domain;
use crate::problem::region::Region;
use crate::problem::source::Problem;
use rayon::prelude::*;

pub fn zones(problem: &Problem, grid: &Grid) -> Result<Vec<Zone>> {
    let file = &problem.file;
    let mut zones = vec![
        if file.domain.mesh.is_some() {
            Zone::Void
        } else {
            Zone::Design
        };
        grid.cell_count()
    ];
    let outline = file.domain.mesh.clone().map(|mesh| Region {
        mesh: Some(mesh),
        ..Region::default()
    });
    let listed = |key, regions: &'_ [Region], zone| {
        regions
            .iter()
            .enumerate()
            .map(|(n, region)| (format!("{key}[{n}]"), region.clone(), zone))
            .collect::<Vec<_>>()
    };
    let outline = outline.map(|region| ("domain".to_owned(), region, Zone::Design));
    for (place, region, zone) in outline
        .into_iter()
        .chain(listed("void", &file.void, Zone::Void))
        .chain(listed("solid", &file.solid, Zone::Solid))
    {
        let shape = region.shape(problem, grid.dim, &place)?;
        let [x, y, z] = shape.cells_near(grid);
        // A surface through a cell's centre is chance, and a margin would cost a mesh eight tests.
        let tolerance = if region.mesh.is_some() {
            0.0
        } else {
            shape.tolerance(grid)
        };
        let paint = |(i, plane): (usize, &mut [Zone])| {
            let inside = boxed([i..i + 1, y.clone(), z.clone()])
                .filter(|&cell| shape.contains(grid.cell_centre(cell), tolerance));
            inside.map(|[_, j, k]| plane[j * grid.cells[2] + k] = zone).count()
        };
        let painted: usize = zones
            .par_chunks_mut(grid.cells[1] * grid.cells[2])
            .enumerate()
            .filter(|plane| x.contains(&plane.0))
            .map(paint)
            .sum();
        require!(
            painted > 0,
            place,
            "the region selects nothing: it holds no cell centre; widen it to a range of at least one cell ({})",
            describe_domain(grid)
        );
    }
    require!(
        zones.iter().any(|&zone| zone != Zone::Void),
        "void",
        "every cell is void; leave room for material"
    );
    Ok(zones)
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
