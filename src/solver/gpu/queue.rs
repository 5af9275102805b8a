//! A grid on a device, and how its operations are queued.

use super::connection::Connection;
use super::device::{Device, Dispatch};
use super::launch::Extent;
use super::layout;
use super::operation::{ExtensionBlock, Operation};
use super::storage::Storage;
use crate::error::Result;
use crate::parallel::pages::Pages;
use crate::solver::multigrid::attachments::Attachments;
use crate::solver::multigrid::coarsest::Coarsest;
use crate::solver::multigrid::cycle::excursion;
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::kernels::{CycleStep, Vector};
use crate::solver::multigrid::lattice::TILE;
use crate::solver::multigrid::pass::Pass;
use crate::solver::multigrid::plan::Plan;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// An operation on a level, for so many columns.
type Launched = (Operation, usize, Extent, usize);

pub struct Gpu {
    pub(super) hierarchy: Arc<Hierarchy>,
    pub(super) device: Device,
    pub(super) storage: Storage,
    pub(super) prepared: HashMap<Launched, (Vec<Dispatch>, usize)>,
    pub(super) coarsest: Coarsest,
    /// The rows of the coarsest matrix whose unknowns are stored.
    pub(super) rows: Vec<usize>,
    /// One value a cell on its way to or from the device.
    pub(super) per_cell: Pages,
    pub(super) width: usize,
    pub(super) columns: usize,
    /// Partial sums that the last product left, for each column.
    pub(super) parts: usize,
    /// Whether they are those of all ranks.
    pub(super) has_all_sums: bool,
}

impl Gpu {
    pub fn new(connection: Connection, hierarchy: Arc<Hierarchy>, plan: Plan) -> Result<Self> {
        let mut device = Device::new(connection)?;
        let last = &hierarchy.levels[hierarchy.levels.len() - 1].lattice;
        let coarsest = Coarsest::new(last);
        let stored = coarsest
            .sites
            .iter()
            .enumerate()
            .filter(|site| last.is_stored(site.1 / (hierarchy.dim() * TILE) * TILE));
        let (rows, words): (Vec<usize>, Vec<usize>) = stored.unzip();
        Ok(Self {
            storage: Storage::new(&mut device, &hierarchy, &words, coarsest.reach(), plan)?,
            device,
            prepared: HashMap::new(),
            coarsest,
            rows,
            per_cell: Pages::zeros(hierarchy.fine().len(1)),
            width: plan.width,
            columns: 1,
            parts: 0,
            has_all_sums: false,
            hierarchy,
        })
    }

    /// Queues an operation that writes this rank's planes of a level.
    pub(super) fn run(&mut self, operation: Operation, level: usize) {
        self.run_in(operation, level, self.hierarchy.levels[level].lattice.own());
    }

    pub(super) fn run_in(&mut self, operation: Operation, level: usize, planes: Range<usize>) {
        self.launch(
            operation,
            level,
            Extent {
                planes,
                items_before: 0,
            },
        );
    }

    /// The same on all planes of the finest level that are stored.
    pub(super) fn run_with_ghosts(&mut self, operation: Operation) {
        self.run_in(operation, 0, self.hierarchy.fine().partition.own_stored());
    }

    /// Queues a product on the finest level, whose partial sums follow those that there are.
    pub(super) fn run_with_sums(&mut self, operation: Operation, planes: Range<usize>) {
        let items_before = self.parts;
        self.parts = self.launch(operation, 0, Extent { planes, items_before });
    }

    fn launch(&mut self, operation: Operation, level: usize, extent: Extent) -> usize {
        let entry = self.prepared.entry((operation, level, extent.clone(), self.columns));
        let (dispatches, items) = entry.or_insert_with(|| {
            self.storage
                .prepare(&mut self.device, operation, (level, extent), self.columns)
        });
        dispatches.iter().for_each(|dispatch| self.device.run(dispatch));
        *items
    }

    /// Queues an operation for each block of the first extensions, of which there are so many in `all`.
    pub(super) fn for_extensions(&mut self, all: usize, operation: impl Fn(ExtensionBlock) -> Operation) {
        for (slot, shapes) in Attachments::blocks(all, self.width) {
            self.run(
                operation(ExtensionBlock {
                    slot,
                    first: shapes.start,
                    count: shapes.len(),
                    all,
                }),
                0,
            );
        }
    }

    /// Takes the first of some steps, or all that the small levels' kernel does. Returns how many those were.
    pub(super) fn first_of(&mut self, steps: &[(usize, CycleStep)]) -> usize {
        if let Some(small) = &self.storage.small
            && let Some(count) = excursion(steps, small.first)
            && let [
                (_, CycleStep::Restrict { from: residual, .. }),
                ..,
                (parent, CycleStep::Prolong { to, .. }),
            ] = steps[..count]
        {
            self.run(
                Operation::SmallLevels {
                    residual,
                    to,
                    steps: small.instructions,
                    column_words: small.column_words,
                },
                parent,
            );
            return count;
        }
        let stencil = |mode, x: Vector, omega: f32, scale: f32| Operation::Stencil {
            mode,
            omega: omega.to_bits(),
            scale: scale.to_bits(),
            x,
            to: x.other(),
        };
        let (level, step) = steps[0];
        let operation = match step {
            CycleStep::Restrict { from, omega } => Operation::Restrict {
                from,
                omega: omega.to_bits(),
            },
            CycleStep::Residual { x } => stencil(layout::RESIDUAL, x, 0.0, 1.0),
            CycleStep::Smooth { x, omega, scale } => stencil(layout::SMOOTH, x, omega, scale),
            CycleStep::Prolong { from, to } => Operation::Prolong { from, to },
            CycleStep::Solve => {
                self.run(Operation::CoarsestForward, level);
                Operation::CoarsestBackward
            }
        };
        let pass = Pass::of_step(&self.hierarchy.levels, level, step);
        self.take(pass, |gpu, planes| gpu.run_in(operation, level, planes));
        if let CycleStep::Restrict { .. } = step {
            self.gather_level(level);
        }
        1
    }
}
