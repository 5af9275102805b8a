//! Unions, differences and intersections of closed surfaces, by manifold-rust.

use super::mesh::Mesh;
use crate::linalg::vector::Point;
use manifold_rust::linalg::Vec2;
use manifold_rust::manifold::Manifold;
use manifold_rust::types::{Error as Status, MeshGL64, OpType, Polygons, WindingRule};
use rayon::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A fault in the booleans must not cost the user a run's results.
pub fn guarded<T>(make: impl FnOnce() -> Option<T>) -> Option<T> {
    catch_unwind(AssertUnwindSafe(make)).ok().flatten()
}

/// A solid under construction. An operation that fails spoils all that is made of it, and shows in [`Self::mesh`].
pub struct Csg(Manifold);

impl Csg {
    /// From a surface that is manifold and does not cut itself.
    pub fn new(mesh: &Mesh) -> Self {
        Self(Manifold::from_mesh_gl64(&flat(mesh)))
    }

    /// From a user's surface, whose shells may overlap or face inward.
    pub fn of_any(mesh: &Mesh) -> Self {
        let solid = Manifold::from_mesh_gl64_robust(&flat(mesh));
        let is_clean = Self::new(mesh).0.status() == Status::NoError && !solid.has_self_intersections();
        let is_one_shell = mesh.volume() > 0.0 && mesh.components().len() == 1;
        Self(if is_clean && is_one_shell {
            solid
        } else {
            solid.rebuild_solid(WindingRule::Nonzero)
        })
    }

    #[cfg(test)]
    pub fn cuts_itself(&self) -> bool {
        self.0.has_self_intersections()
    }

    pub fn union(solids: impl IntoIterator<Item = Self>) -> Self {
        // In pairs, so that the operands stay small.
        let mut level: Vec<Manifold> = solids.into_iter().map(|solid| solid.0).collect();
        while level.len() > 1 {
            level = level
                .par_chunks(2)
                .map(|pair| {
                    pair.get(1)
                        .map_or_else(|| pair[0].clone(), |other| pair[0].union(other))
                })
                .collect();
        }
        Self(level.pop().unwrap_or_else(Manifold::empty))
    }

    pub fn boolean(&self, other: &Self, operation: OpType) -> Self {
        Self(self.0.boolean(&other.0, operation))
    }

    pub fn warped(&self, moved: impl Fn(Point) -> Point) -> Self {
        Self(self.0.warp(|at| [at.x, at.y, at.z] = moved([at.x, at.y, at.z])))
    }

    /// From z = 0 to 1.
    pub fn prism(polygons: &Polygons) -> Self {
        Self(Manifold::extrude(polygons, 1.0, 0, 0.0, Vec2::new(1.0, 1.0)))
    }

    /// The surface, without features smaller than `tolerance`. None if an operation has failed.
    pub fn mesh(self, tolerance: f64) -> Option<Mesh> {
        (self.0.status() == Status::NoError).then(|| unflat(&self.0.as_original().simplify(tolerance)))
    }

    pub fn unsimplified(self) -> Option<Mesh> {
        (self.0.status() == Status::NoError).then(|| unflat(&self.0))
    }
}

fn unflat(solid: &Manifold) -> Mesh {
    let flat = solid.get_mesh_gl64(-1);
    let triangles = flat.tri_verts.as_chunks().0.iter();
    Mesh {
        vertices: flat.vert_properties.as_chunks().0.to_vec(),
        triangles: triangles.map(|triangle| triangle.map(|vertex| vertex as u32)).collect(),
    }
}

fn flat(mesh: &Mesh) -> MeshGL64 {
    MeshGL64 {
        num_prop: 3,
        vert_properties: mesh.vertices.as_flattened().to_vec(),
        tri_verts: mesh.triangles.iter().flatten().map(|&vertex| vertex.into()).collect(),
        ..MeshGL64::default()
    }
}
