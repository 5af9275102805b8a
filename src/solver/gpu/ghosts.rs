//! What a device passes to those of other ranks. It goes through the host, since wgpu has no GPU-aware MPI.
//!
//! A device that has failed still takes part, with zeros, so that all ranks get to the next read and fail there together.

use super::field::DeviceField;
use super::queue::Gpu;
use crate::error::Result;
use crate::solver::multigrid::exchange::Exchange;
use crate::solver::multigrid::kernels::{ColumnState, Vector};
use crate::solver::multigrid::lattice::TILE;
use crate::solver::multigrid::pass::Pass;
use std::ops::Range;

impl Gpu {
    /// Exchanges some fields of one level. The device goes on with what `meanwhile` queues while the planes travel.
    pub(super) fn fetch(&mut self, exchange: &Exchange, fields: &[DeviceField], meanwhile: impl FnOnce(&mut Self)) {
        if exchange.is_empty() {
            return meanwhile(self);
        }
        let (lattice, lines) = (
            &*fields[0].lattice,
            fields.iter().map(|field| field.lines).sum::<usize>(),
        );
        let (mut copies, mut lens, mut total) = (Vec::new(), Vec::new(), 0);
        for (_, planes) in &exchange.sends {
            for field in fields {
                copies.extend(field.parts(planes).map(|(span, first)| (span, total + first)));
                total += lattice.words_in(planes.clone(), field.lines).len();
            }
            lens.push(lattice.words_in(planes.clone(), lines).len());
        }
        let reading = self.device.begin_read(&copies, total);
        meanwhile(self);
        self.device.flush();
        let mut values = vec![0f32; total];
        let _ = reading.and_then(|reading| self.device.finish_read(reading, &mut values));
        let mut rest = &values[..];
        let outgoing: Vec<_> = lens.iter().filter_map(|&len| rest.split_off(..len)).collect();
        for ((_, planes), message) in
            exchange
                .receives
                .iter()
                .zip(exchange.pass((lattice, lines * TILE), &outgoing, || ()))
        {
            let mut rest = &message[..];
            for field in fields {
                for (span, first) in field.parts(planes) {
                    self.device
                        .write(span.buffer, 4 * span.words.start, &rest[first..][..span.words.len()]);
                }
                rest = &rest[lattice.words_in(planes.clone(), field.lines).len()..];
            }
        }
    }

    /// Fills all planes of some fields that this rank stores.
    pub(super) fn complete(&mut self, fields: &[DeviceField]) {
        self.fetch(&Exchange::of_ghosts(&fields[0].lattice.partition), fields, |_| ());
    }

    /// Has a `kernel` write the planes of a pass.
    pub(super) fn take(&mut self, pass: Pass, kernel: impl Fn(&mut Self, Range<usize>)) {
        let interior = |gpu: &mut Self| (!pass.interior.is_empty()).then(|| kernel(gpu, pass.interior.clone()));
        let read = self.storage.vector(pass.reads.0, pass.reads.1).clone();
        self.fetch(&pass.exchange, &[read], |gpu| _ = interior(gpu));
        pass.edges().for_each(|planes| kernel(self, planes));
    }

    /// Gives all ranks what they have restricted to a level, if that is gathered.
    pub(super) fn gather_level(&mut self, level: usize) {
        if self.hierarchy.levels[level].lattice.partition.is_whole {
            self.complete(&[Vector::Rhs, Vector::Ping].map(|vector| self.storage.vector(level, vector).clone()));
        }
    }

    /// Replaces the partial sums by their totals over all ranks.
    pub(super) fn share_sums(&mut self) {
        let ranks = self.hierarchy.ranks();
        if ranks.is_alone() || std::mem::replace(&mut self.has_all_sums, true) {
            return;
        }
        let (mut parts, mut totals) = (vec![0f32; 2 * self.columns * self.parts], vec![0.0; 2 * self.columns]);
        let _ = self.device.read(&self.storage.partial_sums, &mut parts);
        for part in parts.chunks(totals.len()) {
            totals
                .iter_mut()
                .zip(part)
                .for_each(|(total, &own)| *total += f64::from(own));
        }
        ranks.sum(&mut totals);
        let totals: Vec<f32> = totals.into_iter().map(|total| total as f32).collect();
        self.device.write(&self.storage.partial_sums, 0, &totals);
        self.parts = 1;
    }

    /// Gives all ranks the work of every plane on so many extensions.
    pub(super) fn share_extension_work(&mut self, extensions: usize) {
        let (fine, ranks) = (self.hierarchy.fine(), self.hierarchy.ranks());
        if ranks.is_alone() {
            return;
        }
        let (own, planes) = (fine.own(), fine.frame.planes());
        let mut parts = vec![0f32; self.columns * extensions * planes];
        let _ = self.device.read(&self.storage.extension_parts, &mut parts);
        let others = parts
            .iter_mut()
            .enumerate()
            .filter(|part| !own.contains(&(part.0 % planes)));
        others.for_each(|part| *part.1 = 0.0);
        ranks.sum_singles(&mut parts);
        self.device.write(&self.storage.extension_parts, 0, &parts);
    }

    /// Cards of different kinds may round CG's scalars differently, so all go on from those of the first.
    pub(super) fn share_states(&mut self, columns: &mut [ColumnState]) {
        let (ranks, words) = (self.hierarchy.ranks(), bytemuck::cast_slice_mut::<_, u32>(columns));
        let mut first: Vec<u64> = words
            .iter()
            .map(|&word| u64::from(word) * u64::from(ranks.is_first()))
            .collect();
        ranks.largest(&mut first);
        if words.iter().zip(&first).any(|(&word, &first)| u64::from(word) != first) {
            words
                .iter_mut()
                .zip(first)
                .for_each(|(word, first)| *word = first as u32);
            self.device.write(&self.storage.columns, 0, words);
        }
    }

    /// The outcome of a read, which fails on all ranks if it has on one.
    pub(super) fn agreed(&self, outcome: Result<()>) -> Result<()> {
        self.hierarchy.ranks().agreed(outcome)
    }
}
