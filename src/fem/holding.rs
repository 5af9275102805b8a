//! Whether the supports hold the pieces of a structure still.

use super::rigid::{Frame, Gram};
use super::supports::Supports;
use super::zones::bodies;
use crate::error::{Error, Result, require};
use crate::figures::describe;
use crate::geometry::grid::{Grid, Zone, unflatten};
use crate::linalg::vector::{Point, bounds};
use crate::parallel::simd::axpy;
use crate::warning::Warning;
use std::collections::{BTreeMap, BTreeSet};

/// Pieces that rigid regions join are one *assembly*, which goes by the lowest of their numbers.
pub struct Assemblies {
    of_piece: BTreeMap<u32, u32>,
    /// For each that touches a support or a rigid region, the motion that is left to it.
    motions: BTreeMap<u32, Option<String>>,
}

impl Assemblies {
    /// `pieces` gives those that touch a node.
    pub fn new<I: IntoIterator<Item = u32>>(
        supports: &Supports,
        point: &dyn Fn(usize) -> Point,
        pieces: impl Fn(usize) -> I,
    ) -> Self {
        let mut all = Self {
            of_piece: BTreeMap::new(),
            motions: BTreeMap::new(),
        };
        let mut joints = Vec::new();
        for body in &supports.bodies {
            let touched: BTreeSet<u32> = body.nodes.iter().flat_map(|&node| pieces(node)).collect();
            let joined: BTreeSet<u32> = touched.iter().map(|&piece| all.of(piece)).collect();
            if let Some(&lowest) = joined.first() {
                all.of_piece
                    .values_mut()
                    .filter(|own| joined.contains(own))
                    .for_each(|own| *own = lowest);
                all.of_piece.extend(touched.iter().map(|&piece| (piece, lowest)));
            }
            joints.push(touched.first().copied());
        }
        let mut nodes = BTreeMap::<u32, Vec<usize>>::new();
        for node in supports.attached() {
            let touched: Vec<u32> = match supports.body_at(node) {
                Some(body) => joints[body].into_iter().collect(),
                None => pieces(node).into_iter().collect(),
            };
            touched
                .into_iter()
                .for_each(|piece| nodes.entry(all.of(piece)).or_default().push(node));
        }
        all.motions = nodes
            .into_iter()
            .map(|(assembly, mut nodes)| {
                nodes.dedup();
                (assembly, free_motion(supports, &nodes, point))
            })
            .collect();
        all
    }

    pub fn of(&self, piece: u32) -> u32 {
        self.of_piece.get(&piece).copied().unwrap_or(piece)
    }

    pub fn is_held(&self, piece: u32) -> bool {
        self.motions.get(&self.of(piece)) == Some(&None)
    }

    /// None if it is held, or touches nothing.
    pub fn free_motion(&self, piece: u32) -> Option<&str> {
        self.motions.get(&self.of(piece))?.as_deref()
    }
}

/// Names a rigid motion that nothing resists at some `nodes`, which ascend.
pub fn free_motion(supports: &Supports, nodes: &[usize], point: &dyn Fn(usize) -> Point) -> Option<String> {
    let corners = bounds(nodes.iter().map(|&node| point(node)));
    let (dim, frame, mut gram) = (supports.dim, Frame::around(corners), Gram::default());
    let lever = |dof: usize| frame.lever(point(dof / dim), dof % dim);
    let is_own = |dof: usize| nodes.binary_search(&(dof / dim)).is_ok();
    for &node in nodes {
        let held = (0..dim).filter(|axis| supports.fixed[node] >> axis & 1 == 1);
        held.for_each(|axis| gram.add(lever(node * dim + axis), 1.0));
    }
    supports
        .springs
        .iter()
        .filter(|own| is_own(own.0))
        .for_each(|own| gram.add(lever(own.0), 1.0));
    // A rigid body resists all but the part of a motion that it can follow.
    for motion in supports.motions.iter().filter(|motion| is_own(motion[0].0)) {
        let mut followed = [0.0; 6];
        motion
            .iter()
            .for_each(|&(dof, value)| axpy(&mut followed, value, &lever(dof)));
        gram.add(followed, -1.0);
    }
    gram.free_motion(dim, frame, (nodes.len(), corners[0]))
}

/// A body with a `loaded` node that can move is an error; one without load is only wasted.
pub fn check_held(
    grid: &Grid,
    zones: &[Zone],
    supports: &Supports,
    loaded: impl Iterator<Item = usize>,
    warnings: &mut Vec<Warning>,
) -> Result<()> {
    let ((body, seeds), place) = (bodies(grid, zones), &supports.mounting.place);
    let touching = |node: usize| {
        grid.cells_around(unflatten(grid.nodes(), node))
            .map(|cell| body[cell])
            .filter(|&body| body > 0)
    };
    let all = Assemblies::new(
        supports,
        &|node| grid.node_point(unflatten(grid.nodes(), node)),
        touching,
    );
    let numbers = 1..=seeds.len() as u32;
    if supports.is_free {
        require!(
            numbers.clone().all(|body| all.of(body) == 1),
            place,
            "a free body must be in one piece, and the domain is in {}; join them, or add supports",
            seeds.len()
        );
        return Ok(());
    }
    let mut carries = vec![false; seeds.len() + 1];
    if numbers.clone().any(|body| !all.is_held(body)) {
        // A node where bodies meet at an edge is carried if any of them is held.
        let loose = loaded.filter(|&node| !touching(node).any(|body| all.is_held(body)));
        loose
            .flat_map(touching)
            .for_each(|body| carries[all.of(body) as usize] = true);
    }
    let mut loose = Vec::new();
    for body in numbers.filter(|&body| !all.is_held(body)) {
        let at = describe(grid.cell_centre(seeds[body as usize - 1]), grid.dim);
        let (part, motion) = (format!("the part of the domain at {at}"), all.free_motion(body));
        if carries[all.of(body) as usize] {
            return Err(Error::input(place, why_not_held(&part, motion, seeds.len())));
        }
        let how = motion.map_or("cut off from every support".to_owned(), |motion| {
            format!("not held against {motion}")
        });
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

/// For a loaded body that can move, in a domain of so many `bodies`.
fn why_not_held(part: &str, motion: Option<&str>, bodies: usize) -> String {
    match (motion, bodies) {
        (None, _) => format!("{part} carries load but is cut off from every support; connect or support it"),
        (Some(motion), 1) => format!("they leave a rigid motion free: {motion}; fix more axes or add a support"),
        (Some(motion), _) => {
            format!("they leave a rigid motion of {part} free: {motion}; fix more axes or add a support")
        }
    }
}
