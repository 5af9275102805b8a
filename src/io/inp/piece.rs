//! A node, an edge or a face of a deck's mesh.

use crate::fem::rigid::Resultant;
use crate::geometry::patch::Patch;
use crate::linalg::vector::{Point, add, cross, dot, scale, sub};

#[derive(Clone)]
pub struct Piece {
    pub corners: Vec<u32>,
    /// Of a quadratic element: the node between each corner and the next.
    pub middles: Vec<u32>,
}

impl Piece {
    pub fn node(node: u32) -> Self {
        Self {
            corners: vec![node],
            middles: Vec::new(),
        }
    }

    pub fn nodes(&self) -> impl Iterator<Item = u32> + Clone {
        self.corners.iter().chain(&self.middles).copied()
    }

    /// The same for the two elements that share it, even if one of them is collapsed.
    pub fn key(&self) -> [u32; 4] {
        let mut corners = self.corners.clone();
        corners.sort_unstable();
        corners.dedup();
        std::array::from_fn(|n| corners.get(n).copied().unwrap_or(u32::MAX))
    }

    /// 2 for a face, 1 for an edge and 0 for a node, or for what has collapsed to one.
    pub fn dimension(&self) -> usize {
        self.key()[1..3].iter().filter(|&&corner| corner != u32::MAX).count()
    }

    pub fn reversed(mut self) -> Self {
        self.corners.reverse();
        self.middles.reverse();
        let shift = usize::from(!self.middles.is_empty());
        self.middles.rotate_left(shift);
        self
    }

    /// Its nodes' points, in their order along its rim.
    fn rim(&self, points: &[Point]) -> Vec<Point> {
        let nodes = self
            .corners
            .iter()
            .enumerate()
            .flat_map(|(n, corner)| [Some(corner), self.middles.get(n)]);
        nodes.flatten().map(|&node| points[node as usize]).collect()
    }

    pub fn add_to(&self, points: &[Point], patch: &mut Patch) {
        let rim = self.rim(points);
        match (self.corners.len(), &rim[..]) {
            (1, _) => patch.points.extend(rim),
            (2, _) => patch.lines.extend(rim.windows(2).map(|ends| [ends[0], ends[1]])),
            (3, &[a, b, c]) => patch.triangles.push([a, b, c]),
            (3, &[a, ab, b, bc, c, ca]) => {
                patch
                    .triangles
                    .extend([[a, ab, ca], [ab, b, bc], [bc, c, ca], [ab, bc, ca]])
            }
            _ => {
                // The shape functions at the middle of a quadrilateral, about a corner so that a flat one stays flat.
                let weight = |n: usize| {
                    if self.middles.is_empty() {
                        0.25
                    } else {
                        [-0.25, 0.5][n % 2]
                    }
                };
                let centre = add(
                    rim[0],
                    (0..rim.len())
                        .map(|n| scale(sub(rim[n], rim[0]), weight(n)))
                        .fold([0.0; 3], add),
                );
                let fan = (0..rim.len()).map(|n| [centre, rim[n], rim[(n + 1) % rim.len()]]);
                patch
                    .triangles
                    .extend(fan.filter(|triangle| triangle[1] != triangle[2]));
            }
        }
    }

    /// The integrals of the outward normal, and of its moment about `origin`, over the curved face itself. By Stokes's
    /// theorem its rim gives both. In 2D it is an edge, of unit thickness.
    pub fn normal_integrals(&self, points: &[Point], origin: Point) -> Resultant {
        let point = |node: u32| sub(points[node as usize], origin);
        if let [from, to] = self.corners[..] {
            let ([from, to], mut sums) = ([from, to].map(point), Resultant::default());
            sums.force = [to[1] - from[1], from[0] - to[0], 0.0];
            sums.moment[2] = 0.5 * (dot(from, from) - dot(to, to));
            return sums;
        }
        let mut sums = Resultant::default();
        for (n, &corner) in self.corners.iter().enumerate() {
            let (from, to) = (point(corner), point(self.corners[(n + 1) % self.corners.len()]));
            let (chord, half) = (scale(add(from, to), 0.5), scale(sub(to, from), 0.5));
            let bulge = self
                .middles
                .get(n)
                .map_or([0.0; 3], |&middle| sub(point(middle), chord));
            for (t, weight) in [
                (-0.6f64.sqrt(), 5.0 / 9.0),
                (0.0, 8.0 / 9.0),
                (0.6f64.sqrt(), 5.0 / 9.0),
            ] {
                let at = add(add(chord, scale(half, t)), scale(bulge, 1.0 - t * t));
                let along = scale(sub(half, scale(bulge, 2.0 * t)), 0.5 * weight);
                sums = sums.plus(Resultant {
                    force: cross(at, along),
                    moment: scale(along, -dot(at, at)),
                });
            }
        }
        sums
    }
}

pub fn patch<'a>(pieces: impl IntoIterator<Item = &'a Piece>, points: &[Point]) -> Patch {
    let mut patch = Patch::default();
    pieces.into_iter().for_each(|piece| piece.add_to(points, &mut patch));
    patch
}

/// The area, the length or the count of a patch's parts of the highest dimension, and their centroid.
pub fn measure(patch: &Patch) -> (f64, Point) {
    let (mut total, mut moment, origin) = (0.0, [0.0; 3], patch.corners().next().unwrap_or_default());
    patch.sample(patch.dimension(), f64::INFINITY, &mut |sample| {
        total += sample.measure;
        moment = add(moment, scale(sub(sample.at, origin), sample.measure));
    });
    (total, add(origin, scale(moment, 1.0 / total.max(f64::MIN_POSITIVE))))
}
