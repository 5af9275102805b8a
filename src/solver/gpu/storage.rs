//! Everything that a grid keeps on the device.

use super::device::{Device, Dispatch};
use super::launch::{DeviceField, Launch, Window};
use super::layout::{self, Job};
use super::operation::{Binding, Operation, Row};
use crate::error::Result;
use crate::fem::system::System;
use crate::geometry::grid::indices;
use crate::solver::multigrid::assembly::Assembly;
use crate::solver::multigrid::hierarchy::Level;
use crate::solver::multigrid::kernels::Vector;
use crate::solver::multigrid::lattice::{Field, Site};
use crate::solver::multigrid::plan::Plan;
use crate::solver::multigrid::stencil;
use wgpu::Buffer;

pub struct LevelData {
    factor: [usize; 3],
    /// The moduli on the finest level, a stencil on the others.
    pub operator: DeviceField,
    pub weights: DeviceField,
    pub vectors: Vec<DeviceField>,
}

impl LevelData {
    fn new(device: &mut Device, number: usize, level: &Level, width: usize) -> Self {
        let Level { lattice, factor } = *level;
        let mut field = |lines| DeviceField::new(device, lattice, lines);
        Self {
            factor,
            operator: field(if number == 0 { 1 } else { stencil::lines(lattice.dim) }),
            weights: field(lattice.dim),
            vectors: (0..Vector::count(number)).map(|_| field(width * lattice.dim)).collect(),
        }
    }
}

pub struct Storage {
    job: Job,
    pub levels: Vec<LevelData>,
    /// Blocks of solutions besides the one in use.
    stored: Vec<DeviceField>,
    /// For each node its fixed axes, and from bit 3 up the pattern of its cell.
    supports: DeviceField,
    tables: Buffer,
    pub contraction: DeviceField,
    pub columns: Buffer,
    partial_sums: Buffer,
    sites: Buffer,
    pub listed: Buffer,
    loads_before: Vec<usize>,
    pub inverse: Buffer,
    unknowns: Buffer,
}

impl Storage {
    pub fn new(device: &mut Device, system: &System, levels: &[Level], coarsest: &[Site], plan: Plan) -> Result<Self> {
        let width = plan.width;
        let fine = levels[0].lattice;
        let last = levels[levels.len() - 1].lattice;
        let dim = system.grid.dim;
        let level_data = levels
            .iter()
            .enumerate()
            .map(|(number, level)| LevelData::new(device, number, level, width))
            .collect();
        device.check()?;
        let assembly = Assembly::new(system, fine, &levels[1])?;
        let mut supports = Field::<u32>::zeros(fine, 1);
        for (node, &fixed) in indices(fine.nodes).zip(&system.fixed) {
            let at = fine.start(1, node[0] as isize, 0) + fine.place(node);
            supports.data_mut()[at] = u32::from(fixed) | u32::from(assembly.patterns.data()[at]) << 3;
        }
        let sites = fine.sites(&system.loaded);
        let unknown = |site: &Site| last.start(width * dim, site.plane as isize, 0) as u32 + site.within;
        let job = Job {
            lines: (width * dim) as u32,
            bound: system.element.diagonal_bound(),
            modal: system
                .element
                .modal()
                .map(|class| class.map(|[x, y, z]| [x, y, z, 0.0])),
            ..Job::default()
        };
        let mut storage = Self {
            job,
            levels: level_data,
            stored: Vec::new(),
            supports: DeviceField {
                buffer: device.buffer_with(supports.data()),
                lattice: fine,
                lines: 1,
            },
            tables: device.buffer_with(&assembly.tables),
            contraction: DeviceField::new(device, fine, 1),
            columns: device.buffer(width * size_of::<layout::ColumnState>() / 4),
            partial_sums: device.buffer(2 * width * fine.planes() * layout::tiles(&fine)),
            sites: device.buffer_with(&sites),
            listed: device.buffer(sites.len() * width),
            loads_before: (0..=fine.planes())
                .map(|plane| sites.partition_point(|site| (site.plane as usize) < plane))
                .collect(),
            inverse: device.buffer(coarsest.len().pow(2)),
            unknowns: device.buffer_with(&coarsest.iter().map(unknown).collect::<Vec<_>>()),
        };
        if let Some(last) = plan.stored_blocks.checked_sub(1) {
            storage.stored(device, last);
        }
        device.wait()?;
        Ok(storage)
    }

    pub fn vector(&self, level: usize, vector: Vector) -> &DeviceField {
        &self.levels[level].vectors[vector as usize]
    }

    /// Stored block number `slot`, which is allocated when it is first asked for.
    pub fn stored(&mut self, device: &mut Device, slot: usize) -> Buffer {
        let DeviceField { lattice, lines, .. } = *self.vector(0, Vector::Solution);
        let count = self.stored.len().max(slot + 1);
        self.stored
            .resize_with(count, || DeviceField::new(device, lattice, lines));
        self.stored[slot].buffer.clone()
    }

    /// The dispatches of an operation that writes to `level`, and how many items they cover.
    pub fn prepare(
        &self,
        device: &mut Device,
        operation: Operation,
        level: usize,
        columns: usize,
    ) -> (Vec<Dispatch>, usize) {
        let Row {
            kernel,
            cover,
            mode,
            bindings,
        } = operation.row();
        // The other level is the one below for a kernel that reads it, and else the one above.
        let reads_coarser = bindings.iter().any(|binding| matches!(binding, Binding::Coarser(_)));
        let (other, coarser) = if reads_coarser {
            (level + 1, level + 1)
        } else {
            (level.saturating_sub(1), level)
        };
        let lattice = self.levels[level].operator.lattice;
        let job = Job {
            own: lattice.into(),
            other: self.levels[other].operator.lattice.into(),
            factor: self.levels[coarser].factor.map(|f| f as u32),
            mode,
            omega: operation.omega(),
            columns: columns as u32,
            ..self.job
        };
        let windows = bindings
            .into_iter()
            .map(|binding| self.window(binding, level, columns))
            .collect();
        Launch {
            kernel,
            job,
            lattice,
            cover,
            windows,
            loads_before: &self.loads_before,
        }
        .prepare(device)
    }

    fn window(&self, binding: Binding, level: usize, columns: usize) -> Window<'_> {
        use Window::{Coarser, Finer, Listed, Near, Whole};
        let data = &self.levels[level];
        match binding {
            Binding::Own(vector) => Near(self.vector(level, vector)),
            Binding::Finer(vector) => Finer(self.vector(level - 1, vector), data.factor[0]),
            Binding::Coarser(vector) => Coarser(self.vector(level + 1, vector), self.levels[level + 1].factor[0]),
            Binding::Entire(vector) => Whole(&self.vector(level, vector).buffer),
            Binding::Stored(slot) => Near(&self.stored[slot]),
            Binding::Operator => Near(&data.operator),
            Binding::FinerOperator => Finer(&self.levels[level - 1].operator, data.factor[0]),
            Binding::Weights => Near(&data.weights),
            Binding::Supports => Near(&self.supports),
            Binding::FinerSupports => Finer(&self.supports, data.factor[0]),
            Binding::Contraction => Near(&self.contraction),
            Binding::Tables => Whole(&self.tables),
            Binding::Sites => Listed(&self.sites, 2),
            Binding::Listed => Listed(&self.listed, columns),
            Binding::Scalars => Whole(&self.columns),
            Binding::PartialSums => Whole(&self.partial_sums),
            Binding::Inverse => Whole(&self.inverse),
            Binding::Unknowns => Whole(&self.unknowns),
        }
    }
}
