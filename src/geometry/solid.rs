//! A closed triangle surface, and which points it encloses.

use crate::error::{Result, require};
use crate::figures::describe;
use crate::linalg::vector::{Point, add, bounds, cross, dot, norm, sub};
use std::collections::HashMap;

pub struct Solid {
    triangles: Vec<[Point; 3]>,
    pub bounds: [Point; 2],
    /// Whether every edge is run through as often one way as the other. Then overlapping shells form their union.
    oriented: bool,
    /// The triangles over each square of a grid in x and y.
    bins: Vec<Vec<u32>>,
    side: usize,
}

impl Solid {
    /// `name` is what messages call the surface.
    pub fn new(triangles: Vec<[Point; 3]>, name: &str) -> Result<Self> {
        require!(
            !triangles.is_empty(),
            name,
            "holds no triangle; export the part as STL or OBJ"
        );
        require!(
            triangles.iter().flatten().flatten().all(|v| v.abs() <= 1e30),
            name,
            "holds a coordinate that is not a finite number; export it again"
        );
        let bounds = bounds(triangles.iter().flatten().copied());
        require!(
            (0..3).all(|a| bounds[0][a] < bounds[1][a]),
            name,
            "is flat, so it is open and encloses nothing; export a closed solid"
        );
        let triangles = weld(&triangles, 1e-6 * norm(sub(bounds[1], bounds[0])));
        let oriented = check_closed(&triangles, name)?;
        // Long thin triangles cover many bins; a coarser grid bounds the memory.
        let cover: f64 = (triangles.iter().map(|&t| crate::linalg::vector::bounds(t)))
            .map(|[low, high]| {
                (0..2)
                    .map(|a| (high[a] - low[a]) / (bounds[1][a] - bounds[0][a]))
                    .product::<f64>()
            })
            .sum();
        let side = ((triangles.len() as f64).min(3e7 / cover.max(1.0)).sqrt() as usize).clamp(1, 512);
        let mut solid = Self {
            triangles,
            bounds,
            oriented,
            bins: vec![Vec::new(); side * side],
            side,
        };
        for (number, &triangle) in solid.triangles.iter().enumerate() {
            let [low, high] = crate::linalg::vector::bounds(triangle).map(|corner| solid.bin(corner));
            for i in low[0]..=high[0] {
                solid.bins[i * side..][low[1]..=high[1]]
                    .iter_mut()
                    .for_each(|bin| bin.push(number as u32));
            }
        }
        Ok(solid)
    }

    fn bin(&self, point: Point) -> [usize; 2] {
        let [low, high] = self.bounds;
        [0, 1].map(|a| (((point[a] - low[a]) / (high[a] - low[a]) * self.side as f64) as usize).min(self.side - 1))
    }

    /// Whether a point is enclosed, or within about `margin` of being so. A negative margin asks for that much room.
    pub fn contains(&self, point: Point, margin: f64) -> bool {
        let mut probes = (0..8).map(|corner| {
            add(
                point,
                [1, 2, 4].map(|bit| if corner & bit == 0 { margin } else { -margin }),
            )
        });
        match margin {
            0.0 => self.encloses(point),
            ..0.0 => probes.all(|probe| self.encloses(probe)),
            _ => probes.any(|probe| self.encloses(probe)),
        }
    }

    /// Counts the crossings of a ray along z. Which way the surface faces does not matter.
    fn encloses(&self, point: Point) -> bool {
        if (0..3).any(|a| point[a] < self.bounds[0][a] || point[a] > self.bounds[1][a]) {
            return false;
        }
        let [i, j] = self.bin(point);
        let mut winding = 0;
        for &number in &self.bins[i * self.side + j] {
            let [a, b, c] = self.triangles[number as usize].map(|corner| sub(corner, point));
            let sides = [left_of(a, b), left_of(b, c), left_of(c, a)];
            if sides[0] == sides[1]
                && sides[1] == sides[2]
                && f64::from(sides[0]) * dot(cross(sub(b, a), sub(c, a)), a) > 0.0
            {
                winding += sides[0];
            }
        }
        if self.oriented { winding != 0 } else { winding % 2 != 0 }
    }
}

/// The side of an edge that the origin lies on. A tie goes opposite ways for the two directions of the edge, so a
/// ray through an edge or a corner crosses exactly one of the triangles there.
fn left_of(a: Point, b: Point) -> i32 {
    [a[0] * b[1] - a[1] * b[0], a[1] - b[1], b[0] - a[0]]
        .into_iter()
        .find(|&value| value != 0.0)
        .map_or(0, |value| value.signum() as i32)
}

/// Joins corners that an exporter rounded differently.
fn weld(triangles: &[[Point; 3]], tolerance: f64) -> Vec<[Point; 3]> {
    let mut kept: HashMap<[i64; 3], Point> = HashMap::new();
    let mut weld = |point: Point| {
        let own = point.map(|v| (v / tolerance).floor() as i64);
        let mut near = (0..8).map(|corner| {
            std::array::from_fn(|a| match corner >> a & 1 {
                0 => own[a],
                _ => own[a].saturating_add(if point[a] / tolerance - (own[a] as f64) < 0.5 {
                    -1
                } else {
                    1
                }),
            })
        });
        near.find_map(|key| kept.get(&key).copied())
            .unwrap_or_else(|| *kept.entry(own).or_insert(point.map(|v| v + 0.0)))
    };
    triangles
        .iter()
        .map(|triangle| triangle.map(&mut weld))
        .filter(|[a, b, c]| a != b && b != c && c != a)
        .collect()
}

/// Fails if an edge borders a hole; else tells whether all triangles face the same way.
fn check_closed(triangles: &[[Point; 3]], name: &str) -> Result<bool> {
    let mut edges: HashMap<[[u64; 3]; 2], i32> = HashMap::new();
    for &[a, b, c] in triangles {
        for edge in [[a, b], [b, c], [c, a]] {
            let [from, to] = edge.map(|point| point.map(f64::to_bits));
            *edges.entry([from.min(to), from.max(to)]).or_default() += if from < to { 1 } else { -1 };
        }
    }
    let open: Vec<[Point; 2]> = edges
        .iter()
        .filter(|edge| edge.1 % 2 != 0)
        .map(|edge| edge.0.map(|end| end.map(f64::from_bits)))
        .collect();
    // Where a corner lies on another triangle's edge, the odd edges run in line and leave no gap.
    let in_line = |[a, b]: [Point; 2]| {
        let on_line = |p: Point| norm(cross(sub(b, a), sub(p, a))) <= 1e-5 * dot(sub(b, a), sub(b, a));
        let middle = |[c, d]: [Point; 2], p: Point| dot(sub(p, c), sub(p, d)) <= 0.0;
        let probe = add(a, crate::linalg::vector::scale(sub(b, a), 0.4142));
        open.iter()
            .filter(|&&[c, d]| on_line(c) && on_line(d) && middle([c, d], probe))
            .count()
            % 2
            == 0
    };
    let gaps: Vec<_> = open
        .iter()
        .filter(|&&edge| open.len() > 5000 || !in_line(edge))
        .collect();
    if let Some(first) = gaps
        .iter()
        .map(|edge| edge[0])
        .min_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal))
    {
        let cause = format!(
            "is open: {} edges border a hole, one at {}, so its inside is not defined",
            gaps.len(),
            describe(first, 3)
        );
        return Err(crate::error::Error::input(
            name,
            format!("{cause}; close the surface (make it watertight) and export it again"),
        ));
    }
    Ok(edges.values().all(|&balance| balance == 0))
}
