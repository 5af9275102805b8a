//! Springs, rigid bodies and imposed displacements, at the words of a vector on the finest level.

use super::kernels::FINE_STEP;
use super::lattice::{Lattice, TILE, signed};
use crate::fem::mounting::sorted;
use crate::fem::rigid::anchors;
use crate::fem::system::System;
use crate::geometry::band::Band;
use crate::geometry::grid::unflatten;
use crate::linalg::sparse::Entry;
use crate::parallel::ranks::Ranks;
use crate::parallel::simd::{Real, largest};
use std::ops::Range;

#[derive(Clone, Copy)]
pub struct Spring {
    pub word: usize,
    /// Along the solver's axes.
    pub node: [isize; 3],
    pub axis: usize,
    /// In the units of the element.
    pub stiffness: f64,
}

impl Spring {
    /// From the smoother's weight without it, that weight with it and its stiffness on the coarse levels.
    ///
    /// The smoother all but undoes a coarse correction at a stiff spring. So coarse levels see it in series with the
    /// cells around it, and however stiff it is, it does not swamp their rounding. `springs.wgsl` has the same.
    pub fn smoothed(&self, weight: f32) -> (f32, f32) {
        let share = 1.0 / (1.0 + FINE_STEP * self.stiffness as f32 * weight);
        (
            weight * share,
            if weight > 0.0 {
                self.stiffness as f32 * share
            } else {
                0.0
            },
        )
    }
}

/// Only what is stored counts.
pub struct Attachments {
    /// By ascending word.
    pub springs: Vec<Spring>,
    /// So many orthonormal motions of rigid bodies, and then the imposed shapes, each over its largest value.
    pub shapes: Vec<Vec<Entry>>,
    pub motions: usize,
    /// Those values.
    pub sizes: Vec<f64>,
    /// Whether any rank has a spring.
    pub has_springs: bool,
    /// The ranks that share the words, and this one's.
    ranks: Ranks,
    own: Range<usize>,
}

/// Without some of a body's nodes, its motions are no longer orthonormal. One that is lost becomes zero.
fn orthonormalise(motions: &mut [Vec<Entry>]) {
    let product = |a: &[Entry], b: &[Entry]| a.iter().zip(b).map(|(a, b)| a.1 * b.1).sum::<f64>();
    for number in 0..motions.len() {
        let (earlier, rest) = motions.split_at_mut(number);
        let (own, first) = (&mut rest[0], |motion: &[Entry]| motion.first().map(|entry| entry.0));
        for other in earlier.iter() {
            let share = if first(other) == first(own) {
                product(own, other)
            } else {
                0.0
            };
            own.iter_mut()
                .zip(other)
                .for_each(|(own, other)| own.1 -= share * other.1);
        }
        let length = product(own, own).sqrt();
        own.iter_mut()
            .for_each(|own| own.1 = if length > 1e-6 { own.1 / length } else { 0.0 });
    }
}

/// Springs that hold a free structure, without which CG drifts along its rigid motions. They carry no force under a
/// balanced load. They stand where every design has material: at its loads, or failing that beside them.
fn anchor_springs(system: &System, band: &Band) -> Vec<Entry> {
    const BESIDE: f64 = 1e-4;
    const MOST_CELLS: usize = 4096;
    let (grid, forced) = (&system.grid, &system.supports.forced);
    let around = forced
        .iter()
        .flat_map(|&node| grid.cells_around(unflatten(grid.nodes(), node)));
    let mut cells: Vec<usize> = around.filter(|&cell| band.place(cell).is_some()).collect();
    if cells.is_empty() {
        cells = band.numbers().step_by(band.len().div_ceil(MOST_CELLS).max(1)).collect();
    }
    let nodes = sorted(
        cells
            .into_iter()
            .flat_map(|cell| grid.corners(unflatten(grid.cells, cell)))
            .collect(),
    );
    let weight = |node: &usize| {
        if forced.binary_search(node).is_ok() {
            1.0
        } else {
            BESIDE
        }
    };
    let weights: Vec<f64> = nodes.iter().flat_map(|node| vec![weight(node); grid.dim]).collect();
    let chosen = anchors(grid.dim, &weights, |at| grid.point_of(nodes[at])).into_iter();
    chosen
        .map(|at| (nodes[at / grid.dim] * grid.dim + at % grid.dim, 1.0))
        .collect()
}

impl Attachments {
    pub fn new(system: &System, band: &Band, fine: &Lattice) -> Self {
        let (grid, supports) = (&system.grid, &system.supports);
        let spring = |(dof, stiffness): Entry| {
            let node = signed(fine.frame.oriented(unflatten(grid.nodes(), dof / grid.dim)));
            Some(Spring {
                word: fine.locate(dof)?,
                node,
                axis: fine.frame.lines[dof % grid.dim],
                stiffness,
            })
        };
        let anchors = supports.floats().then(|| anchor_springs(system, band));
        let mut springs: Vec<Spring> = system
            .springs()
            .chain(anchors.into_iter().flatten())
            .filter_map(spring)
            .collect();
        springs.sort_unstable_by_key(|spring| spring.word);
        let stored = |shape: &Vec<Entry>| {
            shape
                .iter()
                .filter_map(|&(dof, value)| Some((fine.locate(dof)?, value)))
                .collect()
        };
        let (mut shapes, motions): (Vec<Vec<Entry>>, _) =
            (supports.shapes().map(stored).collect(), supports.motions.len());
        orthonormalise(&mut shapes[..motions]);
        let scale = |shape: &mut Vec<Entry>| {
            let size = largest(&shape.iter().map(|entry| entry.1).collect::<Vec<_>>());
            shape.iter_mut().for_each(|entry| entry.1 /= size);
            size
        };
        let sizes = shapes[motions..].iter_mut().map(scale).collect();
        Self {
            has_springs: !springs.is_empty(),
            springs,
            shapes,
            motions,
            sizes,
            ranks: fine.ranks(),
            own: fine.own_words(),
        }
    }

    /// From those on a whole lattice, those on this rank's `part` of it.
    pub fn on_part(mut self, part: &Lattice) -> Self {
        let renumber = |word: &mut usize| part.word_from_whole(*word).map(|own| *word = own).is_some();
        self.springs.retain_mut(|spring| renumber(&mut spring.word));
        for shape in &mut self.shapes {
            shape.retain_mut(|entry| renumber(&mut entry.0));
        }
        (self.ranks, self.own) = (part.ranks(), part.own_words());
        self
    }

    /// The work of some values on each of some shapes, over all ranks.
    fn work<T: Real>(&self, shapes: &[Vec<Entry>], values: &[T]) -> Vec<f64> {
        let of_shape = |shape: &Vec<Entry>| {
            let own = shape.iter().filter(|entry| self.own.contains(&entry.0));
            own.map(|&(word, share)| share * values[word].into()).sum()
        };
        let mut work: Vec<f64> = shapes.iter().map(of_shape).collect();
        self.ranks.sum(&mut work);
        work
    }

    /// For each stored block of so many columns, the shapes under `count` whose extensions it holds.
    pub fn blocks(count: usize, width: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        (0..count)
            .step_by(width)
            .map(move |first| first..count.min(first + width))
            .enumerate()
    }

    /// The springs of a plane, each with its word counted from that plane's first.
    #[inline(always)]
    pub fn springs_in(&self, fine: &Lattice, plane: usize) -> impl Iterator<Item = (usize, f32)> {
        let [first, end] = [plane, plane + 1].map(|plane| fine.start(plane as isize) * fine.frame.dim * TILE);
        let [from, to] = [first, end].map(|word| self.springs.partition_point(|spring| spring.word < word));
        self.springs[from..to]
            .iter()
            .map(move |spring| (spring.word - first, spring.stiffness as f32))
    }

    /// The work of some forces on each imposed shape.
    pub fn work_on_imposed(&self, forces: &[f32]) -> Vec<f64> {
        self.work(&self.shapes[self.motions..], forces)
    }

    /// Leaves of the values at the `fixed` words what the rigid bodies can follow, and adds the imposed shapes times
    /// some `factors`.
    pub fn constrain<T: Real>(&self, values: &mut [T], fixed: impl Iterator<Item = usize>, factors: &[f64]) {
        let (motions, imposed) = self.shapes.split_at(self.motions);
        let add = |values: &mut [T], shapes: &[Vec<Entry>], factors: &[f64], sign: f64| {
            for (&(word, share), factor) in shapes
                .iter()
                .zip(factors)
                .flat_map(|(shape, factor)| shape.iter().map(move |own| (own, factor)))
            {
                values[word] = T::from_f64(values[word].into() + sign * factor * share);
            }
        };
        add(values, imposed, factors, -1.0);
        let followed = self.work(motions, values);
        fixed.for_each(|word| values[word] = T::default());
        add(values, motions, &followed, 1.0);
        add(values, imposed, factors, 1.0);
    }
}
