//! The held nodes of a grid, and whether they hold every loaded body still.

use super::rigid;
use super::zones::bodies;
use crate::error::{Error, Result, require};
use crate::figures::describe;
use crate::geometry::faces::surface_nodes;
use crate::geometry::grid::{Grid, Zone, flatten, unflatten};
use crate::geometry::shape::{Shape, describe_domain};
use crate::problem::definition::{Placed, Restraint};
use crate::warning::Warning;

/// For each node, a bit for each held axis.
pub fn fixed(supports: &[Restraint], grid: &Grid, zones: &[Zone]) -> Result<Vec<u8>> {
    let mut fixed = vec![0; grid.node_count()];
    for Restraint {
        at: Placed { place, shape },
        axes,
    } in supports
    {
        if let Shape::Surface(shape) = shape {
            let nodes = surface_nodes(grid, zones, shape).map_err(|cause| Error::input(place, cause))?;
            nodes.into_iter().for_each(|node| fixed[node] |= axes);
            continue;
        }
        let nodes = shape.nodes(grid);
        require!(
            !nodes.is_empty(),
            place,
            "the region selects nothing: it holds no grid node; move or widen it ({})",
            describe_domain(grid)
        );
        let on_material = nodes
            .iter()
            .any(|&node| grid.cells_around(node).any(|cell| zones[cell] != Zone::Void));
        require!(
            on_material,
            place,
            "the region selects nothing but void; move it onto the material, or widen it by a cell"
        );
        nodes
            .iter()
            .for_each(|&node| fixed[flatten(grid.nodes(), node)] |= axes);
    }
    Ok(fixed)
}

/// A loaded body that can move is an error; one without load is only wasted.
pub fn check_held(
    grid: &Grid,
    zones: &[Zone],
    fixed: &[u8],
    loaded: &[usize],
    warnings: &mut Vec<Warning>,
) -> Result<()> {
    let (body, seeds) = bodies(grid, zones);
    let touching = |node: usize| {
        let mut around: Vec<usize> = grid
            .cells_around(unflatten(grid.nodes(), node))
            .map(|cell| body[cell] as usize)
            .filter(|&body| body > 0)
            .collect();
        around.sort_unstable();
        around.dedup();
        around
    };
    let mut held = vec![Vec::new(); seeds.len() + 1];
    for (node, &axes) in fixed.iter().enumerate().filter(|node| *node.1 != 0) {
        touching(node)
            .into_iter()
            .for_each(|body| held[body].push((grid.node_point(unflatten(grid.nodes(), node)), axes)));
    }
    let mut carries = vec![false; held.len()];
    // A node where bodies meet at an edge is carried if any of them is held.
    let motions: Vec<Option<String>> = held.iter().map(|held| rigid::free_motion(grid.dim, held)).collect();
    for around in loaded
        .iter()
        .map(|dof| touching(dof / grid.dim))
        .filter(|around| around.iter().all(|&body| motions[body].is_some()))
    {
        around.into_iter().for_each(|body| carries[body] = true);
    }
    let mut loose = Vec::new();
    for (body, motion) in motions.iter().enumerate().skip(1) {
        let Some(motion) = motion else { continue };
        let part = format!(
            "the part of the domain at {}",
            describe(grid.cell_centre(seeds[body - 1]), grid.dim)
        );
        let unsupported = held[body].is_empty();
        if carries[body] {
            return Err(free_body(&part, motion, unsupported, seeds.len()));
        }
        let how = if unsupported {
            "cut off from every support".to_owned()
        } else {
            format!("not held against {motion}")
        };
        loose.push((part, how));
    }
    let others = loose.len().saturating_sub(1);
    warnings.extend(
        loose
            .into_iter()
            .next()
            .map(|(part, how)| Warning::LooseBody { part, how, others }),
    );
    Ok(())
}

/// The error for a loaded body that can move, in a domain of so many `bodies`.
fn free_body(part: &str, motion: &str, unsupported: bool, bodies: usize) -> Error {
    let cause = match (unsupported, bodies) {
        (true, _) => format!("{part} carries load but is cut off from every support; connect or support it"),
        (_, 1) => format!("they leave a rigid motion free: {motion}; fix more axes or add a support"),
        _ => format!("they leave a rigid motion of {part} free: {motion}; fix more axes or add a support"),
    };
    Error::input("supports", cause)
}
