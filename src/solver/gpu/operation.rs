//! The table of what each operation launches: its kernel, its workgroups and what it binds.

use super::launch::Cover;
use crate::solver::multigrid::kernels::{FINE_STEP, Scalars, Vector};

/// One kernel on one level. An ω is kept as its bits, so that an operation can key a cache.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operation {
    FineWeights,
    CoarseWeights,
    Assemble,
    Galerkin,
    Scatter,
    Gather,
    /// From so many solutions, or with 0 from each column's own.
    Restart {
        sources: usize,
    },
    /// Of the coarsest factor, whose rows have so many blocks left of the diagonal.
    Invert {
        reach: usize,
    },
    /// On the parent of the small levels: from its `residual` through so many steps to the correction of `to`.
    SmallLevels {
        residual: Vector,
        to: Vector,
        steps: usize,
        column_words: usize,
    },
    /// Between a column of a vector and the field of one column.
    ReadColumn {
        vector: Vector,
        column: u32,
    },
    WriteColumn {
        vector: Vector,
        column: u32,
    },
    Product {
        x: Vector,
    },
    /// The residual of ωWb, into `Pong`.
    FirstResidual {
        omega: u32,
    },
    /// `Pong` = ωWb and the coarse correction.
    FirstCorrected {
        omega: u32,
        from: Vector,
    },
    /// From `Pong` to `Ping`.
    LastSmoothing {
        omega: u32,
    },
    Stencil {
        mode: u32,
        omega: u32,
        scale: u32,
        x: Vector,
        to: Vector,
    },
    Restrict {
        from: Vector,
        omega: u32,
    },
    Prolong {
        from: Vector,
        to: Vector,
    },
    CoarsestForward,
    CoarsestBackward,
    /// So many partial sums wait for each column.
    CgScalars {
        which: Scalars,
        parts: usize,
    },
    Advance,
    Direction,
    ExtensionWork(ExtensionBlock),
    /// Of so many extensions. If it `moves` the rigid bodies, the work becomes their factors.
    ExtensionAmplitudes {
        all: usize,
        moves: bool,
    },
    ExtensionSum(ExtensionBlock, Vector),
    StressPeaks {
        cases: usize,
    },
    StressLoads,
    ContractWithItself,
    ContractWith {
        slot: usize,
    },
    /// Between the listed vectors of the bank and the columns of a block.
    FromBank(Vector),
    ToBank(Vector),
    FormProduct {
        is_mass: bool,
    },
    /// Of so many vectors of the bank with one for each column.
    BankProducts {
        left: usize,
    },
    BankSums {
        sources: usize,
        adds: bool,
    },
}

/// So many extensions in a stored block, from the `first` of `all` that a product takes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ExtensionBlock {
    pub slot: usize,
    pub first: usize,
    pub count: usize,
    pub all: usize,
}

/// What a kernel binds. Fields belong to the level that it writes, unless the name says otherwise.
#[derive(Clone, Copy)]
pub enum Binding {
    Own(Vector),
    Finer(Vector),
    Coarser(Vector),
    /// All planes of a vector at once.
    Entire(Vector),
    Stored(usize),
    Tiles,
    Single,
    Operator,
    /// The operator, piece by piece.
    NewOperator,
    FinerOperator,
    Weights,
    AllWeights,
    Supports,
    FinerSupports,
    Contraction,
    Peaks,
    PeakSlopes,
    PeakWeights,
    Tables,
    Sites,
    Listed,
    States,
    Gains,
    Factors,
    CoarsestFactor,
    SmallOperators,
    SmallVectors,
    Program,
    PartialSums,
    Inverse,
    Unknowns,
    ExtensionParts,
    Flexibility,
    Amplitudes,
    Bank,
    BankList,
    BankParts,
    FormCells,
    Softening,
}
pub struct Row {
    pub kernel: &'static str,
    pub cover: Cover,
    /// What the kernel sees as `job.mode`.
    pub mode: u32,
    /// Bindings 1, 2, … of the kernel.
    pub bindings: Vec<Binding>,
}

impl Operation {
    #[rustfmt::skip]
    pub fn row(self) -> Row {
        use Binding::*;
        use Cover::*;
        use Vector::{Direction, Ping, Pong, Rhs, Solution};
        let row = |kernel, cover, mode, bindings: &[Binding]| Row { kernel, cover, mode, bindings: bindings.to_vec() };
        match self {
            Self::FineWeights                    => row("fine_weights",   Nodes,        0,              &[Tiles, Operator, Supports, Weights]),
            Self::CoarseWeights                  => row("coarse_weights", Nodes,        0,              &[Tiles, Operator, Weights]),
            Self::Assemble                       => row("assemble",       StencilSlots, 0,              &[Tiles, FinerOperator, FinerSupports, Tables, NewOperator]),
            Self::Galerkin                       => row("galerkin",       StencilSlots, 0,              &[Tiles, FinerOperator, NewOperator]),
            Self::Scatter                        => row("loads",          Loads,        0,              &[Sites, Listed, Own(Rhs)]),
            Self::Gather                         => row("loads",          Loads,        1,              &[Sites, Listed, Own(Solution)]),
            Self::Restart { sources }            => row("restart",        Quads,        sources as u32, &[Tiles, Own(Solution), Own(Direction), Factors]),
            Self::Invert { reach }               => row("invert",         Inversion,    reach as u32,   &[CoarsestFactor, Inverse]),
            Self::SmallLevels { residual, to, steps, column_words } => row("small_levels",   EachPair(steps), column_words as u32, &[Tiles, States, Entire(residual), Entire(to), AllWeights, SmallOperators, SmallVectors, Program]),
            Self::ReadColumn { vector, column }  => row("column",         Nodes,        2 * column,     &[Tiles, Own(vector), Single]),
            Self::WriteColumn { vector, column } => row("column",         Nodes,        2 * column + 1, &[Tiles, Own(vector), Single]),
            Self::Product { x }                  => row("product",        Blocks,       0,              &[Tiles, States, Own(x), Own(Rhs), Weights, Own(Ping), Operator, PartialSums]),
            Self::FirstResidual { .. }           => row("residual",       Blocks,       0,              &[Tiles, States, Own(Rhs), Own(Rhs), Weights, Own(Pong), Operator, PartialSums]),
            Self::LastSmoothing { .. }           => row("smoothing",      Blocks,       0,              &[Tiles, States, Own(Pong), Own(Rhs), Weights, Own(Ping), Operator, PartialSums]),
            Self::FirstCorrected { from, .. }    => row("prolong",        Quads,        1,              &[Tiles, States, Coarser(from), Weights, Own(Pong), Own(Rhs)]),
            Self::Stencil { mode, x, to, .. }    => row("stencil",        QuadPairs,    mode,           &[Tiles, States, Own(x), Own(Rhs), Weights, Own(to), Operator]),
            Self::Restrict { from, .. }          => row("restrict",       Quads,        0,              &[Tiles, States, Finer(from), Own(Rhs), Weights, Own(Ping)]),
            Self::Prolong { from, to }           => row("prolong",        Quads,        0,              &[Tiles, States, Coarser(from), Weights, Own(to), Own(Rhs)]),
            Self::CoarsestForward                => row("coarsest",       Rows,         0,              &[Inverse, States, Unknowns, Entire(Rhs), Entire(Pong)]),
            Self::CoarsestBackward               => row("coarsest",       Rows,         1,              &[Inverse, States, Unknowns, Entire(Pong), Entire(Ping)]),
            Self::CgScalars { which, parts }     => row("scalars",        EachColumn(parts), which as u32,   &[PartialSums, States, Gains]),
            Self::Advance                        => row("advance",        Quads,        0,              &[Tiles, States, Own(Direction), Own(Ping), Own(Solution), Own(Rhs)]),
            Self::Direction                      => row("direction",      Quads,        0,              &[Tiles, States, Own(Ping), Own(Direction)]),
            Self::ExtensionWork(block)           => row("extension_work", Planes(block.count), 0,       &[Tiles, Own(Rhs), Stored(block.slot), ExtensionParts]),
            Self::ExtensionAmplitudes { moves, .. } => row("extension_amplitudes", EachColumn(1), moves.into(), &[ExtensionParts, Flexibility, Amplitudes, PartialSums]),
            Self::ExtensionSum(block, to)        => row("extension_sum",  Quads,        0,              &[Tiles, Stored(block.slot), Own(to), Amplitudes]),
            Self::StressPeaks { cases }          => row("stress",         Nodes,        cases as u32,   &[Tiles, Own(Solution), Factors, Peaks, PeakSlopes]),
            Self::StressLoads                    => row("stress_loads",   Columns,      0,              &[Tiles, PeakWeights, Factors, Peaks, PeakSlopes, Own(Rhs)]),
            Self::ContractWithItself             => row("contract",       Nodes,        0,              &[Tiles, States, Own(Solution), Own(Solution), Contraction]),
            Self::ContractWith { slot }          => row("contract",       Nodes,        1,              &[Tiles, States, Own(Solution), Stored(slot), Contraction]),
            Self::FromBank(vector)               => row("bank_copy",      Quads,        0,              &[Tiles, Bank, Own(vector), BankList]),
            Self::ToBank(vector)                 => row("bank_copy",      Quads,        1,              &[Tiles, Bank, Own(vector), BankList]),
            Self::FormProduct { is_mass }        => row("form_product",   Blocks,       (!is_mass).into(), &[Tiles, Bank, FormCells, Softening, BankList]),
            Self::BankProducts { left }          => row("bank_products",  Planes(left), left as u32,    &[Tiles, Bank, BankList, BankParts]),
            Self::BankSums { sources, adds }     => row("bank_sums",      Quads,        2 * sources as u32 + u32::from(adds), &[Tiles, Bank, BankList]),
        }
    }

    /// What the kernel sees as `job.extensions`.
    pub fn extensions(self) -> [u32; 3] {
        match self {
            Self::ExtensionWork(block) | Self::ExtensionSum(block, _) => [block.first, block.count, block.all],
            Self::ExtensionAmplitudes { all, .. } => [0, all, all],
            _ => [0; 3],
        }
        .map(|n| n as u32)
    }

    /// What the kernel sees as `job.scale`.
    pub fn scale(self) -> f32 {
        if let Self::Stencil { scale, .. } = self {
            f32::from_bits(scale)
        } else {
            1.0
        }
    }

    /// What the kernel sees as `job.omega`.
    pub fn omega(self) -> f32 {
        match self {
            Self::FirstResidual { omega }
            | Self::FirstCorrected { omega, .. }
            | Self::LastSmoothing { omega }
            | Self::Stencil { omega, .. }
            | Self::Restrict { omega, .. } => f32::from_bits(omega),
            Self::FineWeights | Self::Assemble => FINE_STEP,
            _ => 0.0,
        }
    }
}
