//! The symbols for supports and for what else is attached to a structure.

use super::frame::Frame;
use crate::fem::rigid::along;
use crate::fem::supports::Supports;
use crate::geometry::mesh::Mesh;
use crate::linalg::vector::{Point, add, norm, perpendiculars, scale, sub, unit};
use crate::loads::matrix::Loads;
use std::collections::{BTreeMap, HashSet};

impl Frame<'_> {
    /// A ball on each of some nodes, unless one stands close by.
    fn dots(&self, nodes: impl Iterator<Item = usize>, radius: f64) -> Mesh {
        let (mut mesh, mut drawn) = (Mesh::default(), HashSet::new());
        for node in nodes.filter(|&node| self.space.has_material_at(node)) {
            if drawn.insert(self.key(self.space.node(node), 3.0 * radius, [1.0; 3])) {
                mesh.sphere(self.space.node(node), radius * self.size, 8);
            }
        }
        mesh
    }

    pub fn held(&self, loads: &Loads) -> Mesh {
        let plain = |all: &Supports| {
            all.held
                .iter()
                .copied()
                .filter(|&node| all.body_at(node).is_none())
                .collect::<Vec<_>>()
        };
        let whole = |all: &Supports| {
            all.bodies
                .iter()
                .filter(|body| body.motions.is_empty() && !all.is_free)
                .flat_map(|body| body.nodes.clone())
                .collect::<Vec<_>>()
        };
        self.dots(
            loads.supports.iter().flat_map(|all| [plain(all), whole(all)].concat()),
            0.0055,
        )
    }

    pub fn masses(&self, loads: &Loads) -> Mesh {
        self.dots(loads.masses.iter().map(|mass| mass.0), 0.008)
    }

    /// Their nodes, and for each point `about` spokes to some of those and a pin along each axis that it may turn about.
    pub fn rigid(&self, loads: &Loads) -> [Mesh; 2] {
        let bodies = || loads.supports.iter().flat_map(|all| &all.bodies);
        let (mut pivots, mut drawn) = (Mesh::default(), HashSet::new());
        for support in loads.supports.iter().flat_map(|all| &all.mounting.supports) {
            let Some(about) = support.about else { continue };
            pivots.sphere(about, 0.011 * self.size, 12);
            for at in support
                .nodes
                .iter()
                .map(|&node| self.space.node(node))
                .filter(|&at| at != about)
            {
                if drawn.insert(self.key(about, 0.01, sub(at, about))) {
                    pivots.rod(about, at, 5e-4 * self.size);
                }
            }
            for axis in (6 - 2 * loads.dim..3).filter(|axis| support.freedoms >> (3 + axis) & 1 == 0) {
                let ends = [-0.1, 0.1].map(|share| add(about, along(axis, share * self.size)));
                pivots.rod(ends[0], ends[1], 0.003 * self.size);
                self.curved_arrow(about, along(axis, 1.0), 0.04, &mut pivots);
            }
        }
        [
            self.dots(bodies().flat_map(|body| body.nodes.iter().copied()), 0.004),
            pivots,
        ]
    }

    /// Where it can, a coil stands outside the part.
    pub fn springs(&self, loads: &Loads) -> Mesh {
        let (mut mesh, mut drawn) = (Mesh::default(), HashSet::new());
        for &(dof, _) in loads.supports.iter().flat_map(|all| &all.springs) {
            let (at, way) = (
                self.space.node(dof / loads.dim),
                along(dof % loads.dim, 0.06 * self.size),
            );
            if drawn.insert(self.key(at, 0.05, way)) {
                let way = if self.space.covers(sub(at, scale(way, 0.5))) {
                    way
                } else {
                    scale(way, -1.0)
                };
                let [u, v] = perpendiculars(unit(way));
                let point = |step: u32| {
                    let (sin, cos) = (f64::from(step) * std::f64::consts::FRAC_PI_4).sin_cos();
                    let radius = if (3..=29).contains(&step) {
                        0.009 * self.size
                    } else {
                        0.0
                    };
                    add(
                        add(at, scale(way, f64::from(step) / 32.0)),
                        add(scale(u, radius * cos), scale(v, radius * sin)),
                    )
                };
                (0..32).for_each(|step| mesh.rod(point(step), point(step + 1), 0.001 * self.size));
            }
        }
        mesh
    }

    pub fn imposed(&self, loads: &Loads) -> Mesh {
        let (mut mesh, mut drawn) = (Mesh::default(), HashSet::new());
        for shape in loads.supports.iter().flat_map(|all| &all.imposed) {
            let mut moved = BTreeMap::<usize, Point>::new();
            shape
                .iter()
                .for_each(|&(dof, value)| moved.entry(dof / loads.dim).or_default()[dof % loads.dim] = value);
            let largest = moved.values().map(|&own| norm(own)).fold(0.0, f64::max);
            for (node, own) in moved
                .into_iter()
                .filter(|own| norm(own.1) > 0.1 * largest && self.space.has_material_at(own.0))
            {
                if drawn.insert(self.key(self.space.node(node), 0.07, own)) {
                    self.arrow(self.space.node(node), own, &mut mesh);
                }
            }
        }
        mesh
    }
}
