//! The symbols for supports, forces and moments.

use super::image::Colour;
use crate::geometry::design::DesignSpace;
use crate::geometry::mesh::Mesh;
use crate::linalg::vector::{Point, add, bounds, norm, perpendiculars, scale, sub, unit};
use crate::loads::matrix::Loads;
use crate::loads::nodal::RemoteLoad;
use std::collections::{BTreeMap, HashSet};

const MOST_ARROWS: usize = 400;
const MOST_MOMENTS: usize = 24;

pub struct Glyphs {
    pub name: &'static str,
    pub colour: Colour,
    pub mesh: Mesh,
}

/// `fixed` has a bit for each held axis of each node. The symbols show directions, not sizes.
pub fn glyphs(space: &DesignSpace, fixed: &[u8], loads: &Loads) -> [Glyphs; 3] {
    let [low, high] = space.bounds();
    let frame = Frame {
        space,
        corner: low,
        size: norm(sub(high, low)),
    };
    let [levers, moments] = frame.remote(&loads.remote);
    let mut forces = frame.forces(loads);
    forces.append(&levers);
    [
        Glyphs {
            name: "supports",
            colour: [46, 160, 90],
            mesh: frame.supports(fixed),
        },
        Glyphs {
            name: "forces",
            colour: [222, 60, 48],
            mesh: forces,
        },
        Glyphs {
            name: "moments",
            colour: [150, 60, 190],
            mesh: moments,
        },
    ]
}

struct Frame<'a> {
    space: &'a DesignSpace<'a>,
    corner: Point,
    size: f64,
}

impl Frame<'_> {
    /// Symbols with the same key would be drawn on top of each other.
    fn key(&self, at: Point, grain: f64, direction: Point) -> [[i32; 3]; 2] {
        [
            scale(sub(at, self.corner), 1.0 / (grain * self.size)),
            scale(unit(direction), 3.0),
        ]
        .map(|v| v.map(|v| v.round() as i32))
    }

    fn supports(&self, fixed: &[u8]) -> Mesh {
        let (mut mesh, mut drawn) = (Mesh::default(), HashSet::new());
        for node in (0..fixed.len()).filter(|&node| fixed[node] != 0 && self.space.has_material_at(node)) {
            if drawn.insert(self.key(self.space.node(node), 0.016, [1.0; 3])) {
                mesh.sphere(self.space.node(node), 0.0055 * self.size, 8);
            }
        }
        mesh
    }

    /// Where it can, an arrow stands outside the part: it pushes with its tip, or pulls with its tail.
    fn arrow(&self, at: Point, force: Point, mesh: &mut Mesh) {
        let along = scale(unit(force), 0.09 * self.size);
        let [behind, ahead] = [-0.5, 0.5].map(|share| self.space.covers(add(at, scale(along, share))));
        let tail = if behind && !ahead { at } else { sub(at, along) };
        let rings = [[0.0, 0.0012], [0.78, 0.0012], [0.78, 0.0048], [0.99, 0.0002]];
        mesh.revolve(
            tail,
            add(tail, along),
            &rings.map(|[share, radius]| [share, radius * self.size]),
            10,
        );
    }

    /// Arrows for cases spread over the list. Forces that fall close together are merged.
    fn forces(&self, loads: &Loads) -> Mesh {
        let (mut mesh, mut drawn, dim) = (Mesh::default(), HashSet::new(), loads.dim);
        for case in loads.forces().step_by(loads.count().div_ceil(20 * MOST_ARROWS)) {
            // Each group's force, and the sums that give its centre.
            let mut groups: BTreeMap<[i32; 3], (Point, Point, f64)> = BTreeMap::new();
            let [low, high] = bounds(case.iter().map(|entry| self.space.node(entry.0 / dim)));
            let grain = if norm(sub(high, low)) < 0.2 * self.size {
                f64::INFINITY
            } else {
                0.07 * self.size
            };
            for (dof, force) in case {
                let point = self.space.node(dof / dim);
                let group = groups.entry(sub(point, low).map(|v| (v / grain) as i32)).or_default();
                group.0[dof % dim] += force;
                (group.1, group.2) = (add(group.1, scale(point, force.abs())), group.2 + force.abs());
            }
            for (force, moment, total) in groups.into_values().filter(|group| norm(group.0) > 1e-6 * group.2) {
                let at = scale(moment, 1.0 / total);
                if drawn.len() < MOST_ARROWS && drawn.insert(self.key(at, 0.035, force)) {
                    self.arrow(at, force, &mut mesh);
                }
            }
        }
        mesh
    }

    /// Remote forces at the ends of their levers, and moments.
    fn remote(&self, loads: &[RemoteLoad]) -> [Mesh; 2] {
        let [mut levers, mut moments] = <[Mesh; 2]>::default();
        let [mut forces_drawn, mut moments_drawn] = <[HashSet<_>; 2]>::default();
        for &RemoteLoad {
            centroid,
            about,
            force,
            moment,
        } in loads
        {
            // A very long lever would shrink the part to a dot.
            let lever = sub(about, centroid);
            let end = add(centroid, scale(unit(lever), norm(lever).min(self.size)));
            let has_lever = norm(lever) > 1e-3 * self.size && norm(force) > 0.0;
            if has_lever && forces_drawn.len() < MOST_ARROWS && forces_drawn.insert(self.key(end, 0.035, force)) {
                levers.rod(centroid, end, 5e-4 * self.size);
                self.arrow(end, force, &mut levers);
            }
            if norm(moment) > 0.0
                && moments_drawn.len() < MOST_MOMENTS
                && moments_drawn.insert(self.key(centroid, 0.1, moment))
            {
                self.curved_arrow(centroid, unit(moment), &mut moments);
            }
        }
        [levers, moments]
    }

    /// It turns counter-clockwise about `axis`.
    fn curved_arrow(&self, centre: Point, axis: Point, mesh: &mut Mesh) {
        let [u, v] = perpendiculars(axis);
        let point = |step: u32| {
            let (sin, cos) = (0.2 * f64::from(step)).sin_cos();
            add(centre, scale(add(scale(u, cos), scale(v, sin)), 0.11 * self.size))
        };
        (0..25).for_each(|step| mesh.rod(point(step), point(step + 1), 0.002 * self.size));
        mesh.revolve(
            point(25),
            point(27),
            &[[0.0, 0.008 * self.size], [0.99, 2e-4 * self.size]],
            10,
        );
    }
}
