//! What the CPU's kernels pass between ranks.

use super::storage::Cpu;
use crate::solver::multigrid::exchange::{Exchange, HostLayout};
use crate::solver::multigrid::kernels::Vector;
use crate::solver::multigrid::lattice::TILE;
use crate::solver::multigrid::pass::Pass;
use std::ops::Range;
use std::sync::atomic::Ordering;

impl Cpu {
    /// Exchanges some columns of a vector, and does other work `meanwhile`.
    pub(super) fn fetch(
        &mut self,
        exchange: &Exchange,
        (level, vector): (usize, Vector),
        columns: &[usize],
        meanwhile: impl FnOnce(&mut Self),
    ) {
        let lattice = &*self.hierarchy.levels[level].lattice.clone();
        let lines = lattice.frame.dim;
        let layout = HostLayout {
            lattice,
            lines,
            columns,
        };
        let outgoing = exchange.packed(layout, &self.levels[level].vectors[vector as usize]);
        let incoming = exchange.pass((lattice, columns.len() * lines * TILE), &outgoing, || meanwhile(self));
        exchange.unpack(layout, &incoming, &mut self.levels[level].vectors[vector as usize]);
    }

    /// Has a `kernel` write the planes of a pass.
    pub(super) fn take(&mut self, pass: Pass, kernel: impl Fn(&mut Self, Range<usize>)) {
        let interior = |cpu: &mut Self| kernel(cpu, pass.interior.clone());
        match pass.exchange.is_empty() {
            true => interior(self),
            false => self.fetch(&pass.exchange, pass.reads, &self.active.clone(), interior),
        }
        pass.edges().for_each(|planes| kernel(self, planes));
    }

    /// Gives all ranks the b that they have restricted to a level, if that is gathered.
    pub(super) fn gather_level(&mut self, level: usize) {
        let partition = &self.lattice(level).partition;
        if partition.is_whole && !partition.ranks.is_alone() {
            let exchange = Exchange::of_ghosts(partition);
            self.fetch(&exchange, (level, Vector::Rhs), &self.active.clone(), |_| ());
        }
    }

    /// Gives all ranks the sums of every plane. So their totals have the same bits on any number of ranks.
    pub(super) fn share_sums(&mut self) {
        let (ranks, own) = (self.hierarchy.ranks(), self.lattice(0).own());
        if ranks.is_alone() || std::mem::replace(&mut self.has_all_sums, true) {
            return;
        }
        let sums = || {
            self.active
                .iter()
                .flat_map(|&column| self.sums[column].iter().enumerate())
        };
        let bits = sums().map(|(plane, sum)| sum.load(Ordering::Relaxed) * u64::from(own.contains(&plane)));
        let mut bits: Vec<u64> = bits.collect();
        ranks.largest(&mut bits);
        sums()
            .zip(bits)
            .for_each(|((_, sum), bits)| sum.store(bits, Ordering::Relaxed));
    }
}
