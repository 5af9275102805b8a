//! Builds each level's operator and smoother, from the finest down.

use super::storage::Cpu;
use super::transfer::Transfer;
use super::{galerkin, packing, weights};
use crate::solver::multigrid::attachments::Spring;
use crate::solver::multigrid::exchange::{Exchange, HostLayout};
use crate::solver::multigrid::field::complete;
use crate::solver::multigrid::kernels::Vector;
use crate::solver::multigrid::stencil;
use crate::solver::workload::timed;

impl Cpu {
    pub(super) fn set_up_finest(&mut self, moduli: &[f64], factor: f64) {
        let (hierarchy, fine) = (&*self.hierarchy, &mut self.levels[0]);
        timed(&mut self.host_seconds, || {
            hierarchy.set_cells(&mut fine.operator, moduli, factor)
        });
        weights::fine(hierarchy, &fine.operator, self.bound, &mut fine.weights);
        let soften = |&spring: &Spring| {
            let stiffness;
            (fine.weights[spring.word], stiffness) = spring.smoothed(fine.weights[spring.word]);
            (spring, stiffness)
        };
        self.assembler.springs = hierarchy.attachments.springs.iter().map(soften).collect();
        complete(hierarchy.fine(), &mut fine.weights);
    }

    pub(super) fn set_up_coarse(&mut self, level: usize) {
        let levels = &self.hierarchy.levels;
        let (transfer, lattice) = (Transfer::new(levels, level - 1), &*levels[level].lattice);
        match &mut self.levels[level - 1..] {
            [fine, own, next, ..] if own.is_packed => {
                packing::set_up(
                    levels,
                    &self.assembler,
                    &fine.operator,
                    &mut own.operator,
                    &mut next.operator,
                );
            }
            [fine, own, ..] if level == 1 => self.assembler.assemble(transfer, &fine.operator, &mut own.operator),
            [fine, own, ..] if !fine.is_packed => galerkin::coarsen(transfer, &fine.operator, &mut own.operator),
            _ => {}
        }
        let own = &mut self.levels[level];
        if !own.is_packed {
            let layout = HostLayout::single(lattice, stencil::lines(lattice.frame.dim));
            Exchange::of_ghosts(&lattice.partition).on_host(layout, &mut own.operator);
        }
        let scales = &mut own.vectors[Vector::Ping as usize];
        weights::coarse(lattice, &own.operator, own.is_packed, scales, &mut own.weights);
    }
}
