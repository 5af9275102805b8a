//! The table of what each operation launches: its kernel, its workgroups and what it binds.

use super::launch::Cover;
use crate::solver::multigrid::kernels::Vector;

/// One kernel on one level. An ω is kept as its bits, so that an operation can key a cache.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operation {
    FineWeights,
    CoarseWeights,
    Assemble,
    Galerkin,
    Scatter,
    Gather,
    Restart {
        warm: bool,
    },
    Product {
        mode: u32,
        omega: u32,
        x: Vector,
        to: Vector,
    },
    Stencil {
        mode: u32,
        omega: u32,
        x: Vector,
        to: Vector,
    },
    Jacobi {
        omega: u32,
    },
    Restrict {
        from: Vector,
    },
    Prolong {
        from: Vector,
        to: Vector,
    },
    CoarsestForward,
    CoarsestBackward,
    /// `tiles` partial sums wait for each column.
    StepLength {
        tiles: usize,
    },
    Conjugate {
        tiles: usize,
    },
    Advance,
    Direction {
        from: Vector,
    },
    ContractWithItself,
    ContractWith {
        slot: usize,
    },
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
    Operator,
    FinerOperator,
    Weights,
    Supports,
    FinerSupports,
    Contraction,
    Tables,
    Sites,
    Listed,
    Scalars,
    PartialSums,
    Inverse,
    Unknowns,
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
            Self::FineWeights                 => row("fine_weights",   Nodes,        0,           &[Operator, Supports, Weights]),
            Self::CoarseWeights               => row("coarse_weights", Nodes,        0,           &[Operator, Weights]),
            Self::Assemble                    => row("assemble",       StencilSlots, 0,           &[FinerOperator, FinerSupports, Tables, Operator]),
            Self::Galerkin                    => row("galerkin",       StencilSlots, 0,           &[FinerOperator, Operator]),
            Self::Scatter                     => row("loads",          Loads,        0,           &[Sites, Listed, Own(Rhs)]),
            Self::Gather                      => row("loads",          Loads,        1,           &[Sites, Listed, Own(Solution)]),
            Self::Restart { warm }            => row("restart",        Columns,      warm.into(), &[Own(Solution), Own(Direction)]),
            Self::Product { mode, x, to, .. } => row("product",        Tiles,        mode,        &[Own(x), Own(Rhs), Weights, Own(to), Operator, PartialSums]),
            Self::Stencil { mode, x, to, .. } => row("stencil",        ColumnPairs,  mode,        &[Own(x), Own(Rhs), Weights, Own(to), Operator]),
            Self::Jacobi { .. }               => row("jacobi",         Columns,      0,           &[Own(Rhs), Weights, Own(Ping)]),
            Self::Restrict { from }           => row("restrict",       Columns,      0,           &[Finer(from), Own(Rhs)]),
            Self::Prolong { from, to }        => row("prolong",        Columns,      0,           &[Coarser(from), Weights, Own(to)]),
            Self::CoarsestForward             => row("coarsest",       Rows,         0,           &[Inverse, Unknowns, Entire(Rhs), Entire(Pong)]),
            Self::CoarsestBackward            => row("coarsest",       Rows,         1,           &[Inverse, Unknowns, Entire(Pong), Entire(Ping)]),
            Self::StepLength { tiles }        => row("scalars",        Sums(tiles),  0,           &[PartialSums, Scalars]),
            Self::Conjugate { tiles }         => row("scalars",        Sums(tiles),  1,           &[PartialSums, Scalars]),
            Self::Advance                     => row("advance",        Columns,      0,           &[Own(Direction), Own(Ping), Own(Solution), Own(Rhs), Scalars]),
            Self::Direction { from }          => row("direction",      Columns,      0,           &[Own(from), Own(Direction), Scalars]),
            Self::ContractWithItself          => row("contract",       Nodes,        0,           &[Own(Solution), Contraction, Scalars, Own(Solution)]),
            Self::ContractWith { slot }       => row("contract",       Nodes,        1,           &[Own(Solution), Contraction, Scalars, Stored(slot)]),
        }
    }

    /// What the kernel sees as `job.omega`.
    pub fn omega(self) -> f32 {
        match self {
            Self::Product { omega, .. } | Self::Stencil { omega, .. } | Self::Jacobi { omega } => f32::from_bits(omega),
            _ => 0.0,
        }
    }
}
