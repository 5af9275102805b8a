//! Gives a closed surface well-shaped triangles of about one size, by splitting, flipping and collapsing its edges.

use super::mesh::{Mesh, edges};
use crate::linalg::vector::{Point, add, cross, dot, norm, scale, sub, unit};
use std::collections::BTreeMap;

/// As shares of the longest edge: a shorter edge is collapsed, and no change moves the surface further.
const SHORT: f64 = 0.35;
const TOLERANCE: f64 = 0.015;
/// The cosine of 45°, by which a change may turn a triangle.
const TURN: f64 = 0.7;
const PASSES: usize = 8;

struct Surface {
    vertices: Vec<Point>,
    /// For each directed edge, the third corner of its triangle.
    apexes: BTreeMap<[u32; 2], u32>,
    longest: f64,
}

/// Sharp edges and corners stay, because no vertex is moved.
pub fn remeshed(mesh: &Mesh, longest: f64) -> Mesh {
    let mut surface = Surface {
        vertices: mesh.vertices.clone(),
        apexes: BTreeMap::new(),
        longest,
    };
    surface.replace(&[], &mesh.triangles);
    for _ in 0..PASSES {
        while surface.sweep(Surface::split) {
            surface.sweep(Surface::flip);
        }
        surface.sweep(Surface::collapse);
        surface.sweep(Surface::flip);
    }
    let all = surface.apexes.iter().map(|(&[a, b], &c)| [a, b, c]);
    let triangles: Vec<_> = all.filter(|&[a, b, c]| a < b && a < c).collect();
    Mesh::of_triangles(&surface.vertices, &triangles)
}

impl Surface {
    fn at(&self, vertex: u32) -> Point {
        self.vertices[vertex as usize]
    }

    fn length(&self, [a, b]: [u32; 2]) -> f64 {
        norm(sub(self.at(a), self.at(b)))
    }

    fn normal(&self, [a, b, c]: [u32; 3]) -> Point {
        cross(sub(self.at(b), self.at(a)), sub(self.at(c), self.at(a)))
    }

    /// Zero for a triangle without area.
    fn roundness(&self, triangle: [u32; 3]) -> f64 {
        let squares = edges(triangle).map(|edge| self.length(edge).powi(2));
        norm(self.normal(triangle)) / squares.iter().sum::<f64>()
    }

    /// The triangles at a vertex, each beginning with it.
    fn fan(&self, vertex: u32) -> impl Iterator<Item = [u32; 3]> {
        let own = self.apexes.range([vertex, 0]..=[vertex, u32::MAX]);
        own.map(|(&[a, b], &c)| [a, b, c])
    }

    fn replace(&mut self, old: &[[u32; 3]], new: &[[u32; 3]]) {
        for edge in old.iter().flat_map(|&triangle| edges(triangle)) {
            self.apexes.remove(&edge);
        }
        for &[a, b, c] in new {
            self.apexes.extend([([a, b], c), ([b, c], a), ([c, a], b)]);
        }
    }

    /// Offers each edge, longest first and in both directions, with its two apexes. True if any changed.
    fn sweep(&mut self, change: fn(&mut Self, [u32; 4]) -> bool) -> bool {
        let mut all: Vec<_> = self.apexes.keys().map(|&edge| (self.length(edge), edge)).collect();
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        all.into_iter().fold(false, |has_changed, (_, [a, b])| {
            let apexes = self.apexes.get(&[a, b]).zip(self.apexes.get(&[b, a]));
            let corners = apexes.map(|(&c, &d)| [a, b, c, d]);
            corners.is_some_and(|corners| change(self, corners)) || has_changed
        })
    }

    fn split(&mut self, [a, b, c, d]: [u32; 4]) -> bool {
        let (is_long, new) = (self.length([a, b]) > self.longest, self.vertices.len() as u32);
        if is_long {
            self.vertices.push(scale(add(self.at(a), self.at(b)), 0.5));
            self.replace(
                &[[a, b, c], [b, a, d]],
                &[[a, new, c], [new, b, c], [b, new, d], [new, a, d]],
            );
        }
        is_long
    }

    fn flip(&mut self, [a, b, c, d]: [u32; 4]) -> bool {
        let (old, new) = ([[a, b, c], [b, a, d]], [[a, d, c], [d, b, c]]);
        let worst = |pair: [[u32; 3]; 2]| self.roundness(pair[0]).min(self.roundness(pair[1]));
        // Both diagonals lie across this.
        let across = unit(add(self.normal(old[0]), self.normal(old[1])));
        // A longer edge would be split again, without end.
        let gains = worst(new) > 1.01 * worst(old)
            && self.length([c, d]) <= self.length([a, b]).max(self.longest)
            && dot(sub(self.at(c), self.at(a)), across).abs() <= TOLERANCE * self.longest
            && new.iter().all(|&own| dot(unit(self.normal(own)), across) > TURN)
            && !self.apexes.contains_key(&[c, d]);
        if gains {
            self.replace(&old, &new);
        }
        gains
    }

    /// Joins the edge's first end to its second.
    fn collapse(&mut self, [a, b, c, d]: [u32; 4]) -> bool {
        if self.length([a, b]) > SHORT * self.longest {
            return false;
        }
        let (old, way): (Vec<_>, _) = (self.fan(a).collect(), sub(self.at(b), self.at(a)));
        let kept = || old.iter().copied().filter(|triangle| !triangle.contains(&b));
        let stays = |triangle @ [_, first, second]: [u32; 3]| {
            let normal = unit(self.normal(triangle));
            dot(normal, way).abs() <= TOLERANCE * self.longest
                && dot(normal, unit(self.normal([b, first, second]))) > TURN
                && self.length([b, first]) <= self.longest
                // Any other common neighbour would pinch the surface.
                && (first == c || first == d || !self.apexes.contains_key(&[b, first]))
        };
        let may = kept().all(stays) && !(self.fan(c).count() == 3 || self.fan(d).count() == 3);
        if may {
            let new: Vec<_> = kept().map(|[_, first, second]| [b, first, second]).collect();
            self.replace(&old, &new);
        }
        may
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    /// A rod of many sides is all slivers.
    #[test]
    fn a_rod_keeps_its_shape_and_gets_round_triangles() {
        let mut rod = Mesh::default();
        rod.revolve([0.0; 3], [3.0, 9.0, 4.0], &[[0.0, 2.0], [1.0, 2.0]], 128);
        let mesh = remeshed(&rod, 1.0);
        let all: BTreeSet<_> = mesh.triangles.iter().flat_map(|&triangle| edges(triangle)).collect();
        assert!(all.len() == 3 * mesh.triangles.len() && all.iter().all(|&[a, b]| all.contains(&[b, a])));
        assert!((mesh.volume() / rod.volume() - 1.0).abs() < 0.02);
        for &triangle in &mesh.triangles {
            let length = |[a, b]: [u32; 2]| norm(sub(mesh.vertices[a as usize], mesh.vertices[b as usize]));
            let longest = edges(triangle).map(length).into_iter().fold(0.0, f64::max);
            assert!(longest <= 1.0 && norm(mesh.normal(triangle)) > 0.08 * longest * longest);
        }
    }
}
