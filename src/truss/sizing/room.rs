//! How far each free joint may move in one round.

use super::draft::Draft;
use crate::linalg::vector::{Point, add, bounds};

/// Of a joint's shortest bar, along each axis. Two joints then cannot pass each other.
const REACH: f64 = 0.28;
/// Toward a void, the room is halved so many times before there is none.
const HALVINGS: usize = 6;

/// Backward and forward along each axis.
pub type Room = [[f64; 2]; 3];

impl Draft {
    /// Within the box of the ground structure, and with every bar clear of the voids. It is before any twist.
    pub fn room(&self) -> Vec<Room> {
        let (model, dim, met) = (&self.model, self.model.ground.dim, self.met());
        let ([low, high], least) = (bounds(model.candidates.layout.iter().copied()), self.merging_distance());
        let of_node = |node: usize| {
            let shortest = met[node].iter().map(|&bar| model.lengths[bar]).reduce(f64::min);
            let reach = REACH
                * shortest
                    .filter(|&own| own > 0.5 * least && !model.joints[node])
                    .unwrap_or(0.0);
            std::array::from_fn(|a| {
                [model.layout[node][a] - low[a], high[a] - model.layout[node][a]].map(|own| own.clamp(0.0, reach))
            })
        };
        let mut room: Vec<Room> = (0..met.len()).map(of_node).collect();
        // A bar sweeps the hull of its ends' boxes. Their faces come first, so that a bar may slide along a void.
        let faces = (0..2 * dim).map(|own| vec![(own / 2, own % 2)]);
        let corners = (0..1 << dim).map(|own: usize| (0..dim).map(|a| (a, own >> a & 1)).collect());
        for sides in faces
            .chain(corners)
            .filter(|_| !model.candidates.voids.shapes.is_empty())
        {
            for (bar, halving) in self
                .bars
                .iter()
                .flat_map(|bar| (0..=HALVINGS).map(move |halving| (bar, halving)))
            {
                let furthest = |node: usize| {
                    let mut step: Point = [0.0; 3];
                    sides
                        .iter()
                        .for_each(|&(a, side)| step[a] = room[node][a][side] * (2.0 * side as f64 - 1.0));
                    add(model.layout[node], step)
                };
                if model
                    .candidates
                    .voids
                    .cross(furthest(bar.ends[0]), furthest(bar.ends[1]))
                {
                    let share = if halving < HALVINGS { 0.5 } else { 0.0 };
                    bar.ends
                        .iter()
                        .for_each(|&node| sides.iter().for_each(|&(a, side)| room[node][a][side] *= share));
                }
            }
        }
        room
    }

    /// Moves the nodes to a `layout`, but for those of any bar that would enter a void after all.
    pub fn move_to(&mut self, mut layout: Vec<Point>) {
        let (before, voids) = (&self.model.layout, &self.model.candidates.voids);
        let enters = |layout: &[Point], [a, b]: [usize; 2]| {
            (layout[a] != before[a] || layout[b] != before[b]) && voids.cross(layout[a], layout[b])
        };
        while let Some(bar) = self.bars.iter().find(|bar| enters(&layout, bar.ends)) {
            bar.ends.iter().for_each(|&node| layout[node] = before[node]);
        }
        self.model = self.model.on_layout(layout, self.model.ground.ends.clone());
    }
}
