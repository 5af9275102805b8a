//! Everything that a grid keeps on the device.

use super::bank::Bank;
use super::device::{Device, Dispatch};
use super::field::DeviceField;
use super::launch::{Extent, Launch, Window};
use super::layout::{Job, inverse_words};
use super::operation::{Binding, Operation, Row};
use super::small_levels::SmallLevels;
use super::tiles::Tiles;
use crate::error::Result;
use crate::solver::multigrid::assembly::Assembly;
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::kernels::{ColumnState, GAINS, MOST_STRESS_CASES, Vector};
use crate::solver::multigrid::lattice::TILE;
use crate::solver::multigrid::levels::Level;
use crate::solver::multigrid::plan::Plan;
use crate::solver::multigrid::stencil;
use std::sync::OnceLock;
use wgpu::Buffer;

pub struct LevelData {
    factor: [usize; 3],
    /// The moduli on the finest level, a stencil on the others.
    pub operator: DeviceField,
    pub weights: DeviceField,
    pub vectors: Vec<DeviceField>,
}

impl LevelData {
    fn new(device: &mut Device, number: usize, Level { lattice, factor }: &Level, width: usize) -> Self {
        let dim = lattice.frame.dim;
        Self {
            factor: *factor,
            operator: match number {
                0 => DeviceField::new(device, lattice, 1),
                _ => DeviceField::in_pieces(device, lattice, stencil::lines(dim), device.limits.buffer as usize / 4),
            },
            weights: DeviceField::new(device, lattice, dim),
            vectors: (0..Vector::count(number))
                .map(|_| DeviceField::new(device, lattice, width * dim))
                .collect(),
        }
    }
}

pub struct Storage {
    job: Job,
    pub levels: Vec<LevelData>,
    tiles: Tiles,
    /// Blocks of solutions besides the one in use.
    stored: Vec<DeviceField>,
    /// One column on its way to or from the host.
    pub single: DeviceField,
    /// For each node its fixed axes, and from bit 3 up the pattern of its cell.
    supports: DeviceField,
    tables: Buffer,
    pub contraction: DeviceField,
    /// Each cell's peak with its case, its slope and its weight, once they have been asked for.
    pub stress: OnceLock<[DeviceField; 3]>,
    pub columns: Buffer,
    gains: Buffer,
    /// Of the solutions that the columns start from.
    pub factors: Buffer,
    /// Of the extensions: each plane's work on them, what turns work into factors, and those factors.
    pub extension_parts: Buffer,
    pub flexibility: Buffer,
    pub amplitudes: Buffer,
    pub small: Option<SmallLevels>,
    /// Once modes have been asked for.
    pub bank: Option<Bank>,
    pub coarsest_factor: Buffer,
    pub partial_sums: Buffer,
    sites: Buffer,
    pub listed: Buffer,
    loads_before: Vec<usize>,
    pub inverse: Buffer,
    unknowns: Buffer,
    rows: usize,
}

fn supports(device: &mut Device, hierarchy: &Hierarchy, assembly: &Assembly) -> DeviceField {
    let fine = hierarchy.fine();
    let mut words = vec![0; fine.len(1)];
    hierarchy
        .fixed
        .iter()
        .for_each(|&(node, held)| words[fine.place(node)] = u32::from(held));
    assembly
        .patterns
        .iter()
        .for_each(|(&cell, pattern)| words[fine.place(cell)] |= pattern << 3);
    let field = DeviceField::new(device, fine, 1);
    device.write(field.buffer(), 0, &words);
    field
}

/// What all kernels are told alike. A `wrong` element is an injected fault.
fn job(hierarchy: &Hierarchy, width: usize, wrong: bool) -> Job {
    let [x, y, z] = hierarchy.strain.slopes;
    let error = if wrong { 0.99 } else { 1.0 };
    Job {
        lines: (width * hierarchy.dim()) as u32,
        bound: hierarchy.element.diagonal_bound(),
        strain: [x, y, z, hierarchy.strain.thinning].map(|value| value as f32),
        modal: hierarchy
            .element
            .modal()
            .map(|class| class.map(|[x, y, z]: [f32; 3]| [error * x, error * y, error * z, 0.0])),
        ..Job::default()
    }
}

impl Storage {
    /// `coarsest` has the word of each row of the coarsest matrix, in a field of one column, and `reach` the
    /// blocks left of its factor's diagonal.
    pub fn new(
        device: &mut Device,
        hierarchy: &Hierarchy,
        coarsest: &[usize],
        reach: usize,
        plan: Plan,
    ) -> Result<Self> {
        let (width, dim, fine) = (plan.width, hierarchy.dim(), hierarchy.fine());
        let levels = hierarchy.levels.iter().enumerate();
        let levels = levels
            .map(|(number, level)| LevelData::new(device, number, level, width))
            .collect();
        device.check()?;
        let assembly = Assembly::new(hierarchy)?;
        let (tiles, planes) = (Tiles::new(device, hierarchy, width), fine.frame.planes());
        let shapes = hierarchy.attachments.shapes.len();
        let sites: Vec<u32> = hierarchy.loaded.iter().map(|site| site.0).collect();
        let in_block = |&word: &usize| (word / (dim * TILE) * width * dim * TILE + word % (dim * TILE)) as u32;
        let mut storage = Self {
            job: job(hierarchy, width, device.limits.wrong),
            levels,
            stored: Vec::new(),
            single: DeviceField::new(device, fine, dim),
            supports: supports(device, hierarchy, &assembly),
            tables: device.buffer_with(&assembly.tables),
            contraction: DeviceField::new(device, fine, 1),
            columns: device.buffer(width * size_of::<ColumnState>() / 4),
            gains: device.buffer(width * GAINS),
            factors: device.buffer((width + 1) * width.max(MOST_STRESS_CASES)),
            extension_parts: device.buffer(width * shapes * planes),
            flexibility: device.buffer(shapes * shapes),
            amplitudes: device.buffer(width * shapes),
            stress: OnceLock::new(),
            bank: None,
            small: SmallLevels::new(device, &hierarchy.levels, &tiles.lattices, coarsest, width),
            coarsest_factor: device.buffer(16 * coarsest.len().div_ceil(4) * (reach + 1)),
            // Slabs may be as thin as one plane.
            partial_sums: device.buffer(2 * width * tiles.march * tiles.blocks_in(&(0..planes)).len().max(1)),
            sites: device.buffer_with(&sites),
            listed: device.buffer(sites.len() * width),
            loads_before: (0..=planes as isize)
                .map(|plane| sites.partition_point(|&word| word as usize / (dim * TILE) < fine.start(plane)))
                .collect(),
            inverse: device.buffer(inverse_words(coarsest.len())),
            unknowns: device.buffer_with(&coarsest.iter().map(in_block).collect::<Vec<_>>()),
            rows: coarsest.len(),
            tiles,
        };
        if let Some(last) = (shapes.div_ceil(width) + plan.stored_blocks).checked_sub(1) {
            storage.stored(device, last);
        }
        device.wait()?;
        Ok(storage)
    }

    pub fn vector(&self, level: usize, vector: Vector) -> &DeviceField {
        &self.levels[level].vectors[vector as usize]
    }

    pub fn stress_fields(&self, device: &mut Device) -> [DeviceField; 3] {
        self.stress
            .get_or_init(|| [2, 6, 1].map(|lines| DeviceField::new(device, &self.contraction.lattice, lines)))
            .clone()
    }

    /// Gives the small levels' kernel the operators of a set-up.
    pub fn copy_small_levels(&self, device: &mut Device) {
        let Some(small) = &self.small else { return };
        let fields = self.levels[small.first..]
            .iter()
            .flat_map(|level| [level.operator.buffer(), level.weights.buffer()]);
        let starts = small.starts.as_flattened().iter().chain([&small.inverse_start]);
        for (from, &start) in fields.chain([&self.inverse]).zip(starts) {
            device.copy(from, 0, &small.operators, start..start + from.size() as usize / 4);
        }
    }

    /// Stored block number `slot`, which is allocated when it is first asked for.
    pub fn stored(&mut self, device: &mut Device, slot: usize) -> Buffer {
        let DeviceField { lattice, lines, .. } = self.vector(0, Vector::Solution).clone();
        let count = self.stored.len().max(slot + 1);
        self.stored
            .resize_with(count, || DeviceField::new(device, &lattice, lines));
        self.stored[slot].buffer().clone()
    }

    /// The dispatches of an operation that writes to `level`, and how many items they cover.
    pub fn prepare(
        &self,
        device: &mut Device,
        operation: Operation,
        (level, extent): (usize, Extent),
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
        let lattice = &self.levels[level].operator.lattice;
        let job = Job {
            own: self.tiles.lattices[level],
            other: self.tiles.lattices[other],
            factor: self.levels[coarser].factor.map(|f| f as u32),
            mode,
            omega: operation.omega(),
            scale: operation.scale(),
            columns: columns as u32,
            block_lanes: self.tiles.block_lanes as u32,
            springs: self.tiles.springs[0],
            spring_stride: self.tiles.springs[1],
            extensions: operation.extensions(),
            bank_lines: self.bank.as_ref().map_or(0, |bank| bank.vectors.lines as u32),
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
            extent,
            windows,
            tiles: &self.tiles,
            loads_before: &self.loads_before,
            rows: self.rows,
        }
        .prepare(device)
    }

    pub fn bank(&self) -> &Bank {
        self.bank
            .as_ref()
            .expect("a pencil makes the bank before its kernels run")
    }

    fn window(&self, binding: Binding, level: usize, columns: usize) -> Window<'_> {
        use Window::{Coarser, Finer, Listed, Near, Whole, Written};
        let data = &self.levels[level];
        let stress = || self.stress.get().expect("the fields are made before their kernels run");
        let small = || {
            self.small
                .as_ref()
                .expect("only a grid with small levels launches their kernel")
        };
        match binding {
            Binding::Own(vector) => Near(self.vector(level, vector)),
            Binding::Finer(vector) => Finer(self.vector(level - 1, vector), data.factor[0]),
            Binding::Coarser(vector) => Coarser(self.vector(level + 1, vector), self.levels[level + 1].factor[0]),
            Binding::Entire(vector) => Whole(self.vector(level, vector).buffer()),
            Binding::Stored(slot) => Near(&self.stored[slot]),
            Binding::Tiles => Whole(&self.tiles.buffer),
            Binding::Single => Near(&self.single),
            Binding::NewOperator => Written(&data.operator),
            Binding::Operator => Near(&data.operator),
            Binding::FinerOperator => Finer(&self.levels[level - 1].operator, data.factor[0]),
            Binding::Weights => Near(&data.weights),
            Binding::Supports => Near(&self.supports),
            Binding::FinerSupports => Finer(&self.supports, data.factor[0]),
            Binding::Contraction => Near(&self.contraction),
            Binding::Peaks => Near(&stress()[0]),
            Binding::PeakSlopes => Near(&stress()[1]),
            Binding::PeakWeights => Near(&stress()[2]),
            Binding::Tables => Whole(&self.tables),
            Binding::Sites => Listed(&self.sites, 1),
            Binding::Listed => Listed(&self.listed, columns),
            Binding::States => Whole(&self.columns),
            Binding::Gains => Whole(&self.gains),
            Binding::Factors => Whole(&self.factors),
            Binding::CoarsestFactor => Whole(&self.coarsest_factor),
            Binding::AllWeights => Whole(data.weights.buffer()),
            Binding::SmallOperators => Whole(&small().operators),
            Binding::SmallVectors => Whole(&small().vectors),
            Binding::Program => Whole(&small().program),
            Binding::PartialSums => Whole(&self.partial_sums),
            Binding::Inverse => Whole(&self.inverse),
            Binding::ExtensionParts => Whole(&self.extension_parts),
            Binding::Flexibility => Whole(&self.flexibility),
            Binding::Amplitudes => Whole(&self.amplitudes),
            Binding::Unknowns => Whole(&self.unknowns),
            Binding::Bank => Near(&self.bank().vectors),
            Binding::BankList => Whole(&self.bank().list),
            Binding::BankParts => Whole(&self.bank().parts),
            Binding::FormCells => Near(&self.bank().cells),
            Binding::Softening => Whole(&self.bank().softening),
        }
    }
}
