//! Everything that a grid keeps on the device, and which of it each operation binds.

use super::device::{Device, Dispatch};
use super::launch::{Cover, DeviceField, Launch, Window, whole};
use super::layout::{self, COARSEST_ROWS, Job};
use crate::error::Result;
use crate::fem::system::System;
use crate::geometry::grid::indices;
use crate::solver::multigrid::assembly::Assembly;
use crate::solver::multigrid::hierarchy::Level;
use crate::solver::multigrid::kernels::{Scalars, Vector};
use crate::solver::multigrid::lattice::{Field, Site};
use crate::solver::multigrid::stencil;
use wgpu::Buffer;

/// One kernel on one level. An ω is kept as its bits, so that an operation can key a cache.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operation {
    Operator,
    Weights,
    Scatter,
    Gather,
    Restart {
        warm: bool,
    },
    Apply {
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
    Coarsest,
    Scalars {
        which: Scalars,
        tiles: usize,
    },
    Advance,
    Direction {
        from: Vector,
    },
    Energy,
}

pub struct LevelData {
    factor: [usize; 3],
    /// The moduli on the finest level, a stencil on the others.
    pub operator: DeviceField,
    pub weights: DeviceField,
    pub vectors: Vec<DeviceField>,
}

pub struct Storage {
    job: Job,
    pub levels: Vec<LevelData>,
    /// For each node its fixed axes, and from bit 3 up the pattern of its cell.
    supports: DeviceField,
    tables: Buffer,
    pub energies: DeviceField,
    pub columns: Buffer,
    partial_sums: Buffer,
    sites: Buffer,
    pub listed: Buffer,
    loads_before: Vec<usize>,
    pub inverse: Buffer,
    unknowns: Buffer,
}

impl Storage {
    pub fn new(
        device: &mut Device,
        system: &System,
        levels: &[Level],
        coarsest: &[Site],
        width: usize,
    ) -> Result<Self> {
        let fine = levels[0].lattice;
        let last = levels[levels.len() - 1].lattice;
        let dim = system.grid.dim;
        let level_data = (levels.iter().enumerate())
            .map(|(number, level)| LevelData {
                factor: level.factor,
                operator: DeviceField::new(device, level.lattice, if number == 0 { 1 } else { stencil::lines(dim) }),
                weights: DeviceField::new(device, level.lattice, dim),
                vectors: (0..Vector::count(number))
                    .map(|_| DeviceField::new(device, level.lattice, width * dim))
                    .collect(),
            })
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
        let storage = Self {
            job,
            levels: level_data,
            supports: DeviceField {
                buffer: device.buffer_with(supports.data()),
                lattice: fine,
                lines: 1,
            },
            tables: device.buffer_with(&assembly.tables),
            energies: DeviceField::new(device, fine, 1),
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
        device.wait()?;
        Ok(storage)
    }

    pub fn vector(&self, level: usize, vector: Vector) -> &DeviceField {
        &self.levels[level].vectors[vector as usize]
    }

    /// The dispatches of an operation that writes to `level`, and how many items they cover.
    pub fn prepare(
        &self,
        device: &mut Device,
        operation: Operation,
        level: usize,
        columns: usize,
    ) -> (Vec<Dispatch>, usize) {
        use Window::{Coarser, Finer, Listed, Near, Whole};
        let data = &self.levels[level];
        let lattice = data.operator.lattice;
        let mut job = Job {
            own: lattice.into(),
            columns: columns as u32,
            ..self.job
        };
        let near = |vector| Near(self.vector(level, vector));
        let operator = Near(&data.operator);
        let weights = Near(&data.weights);
        let scalars = Whole(&self.columns);
        let above = &self.levels[level.saturating_sub(1)];
        let each_slot = Cover::Nodes(stencil::row_sum(lattice.dim) + 1);
        let finer = |field| Finer(field, data.factor[0]);
        job.other = above.operator.lattice.into();
        job.factor = data.factor.map(|f| f as u32);
        let each_column = Cover::Nodes(columns);
        let (kernel, cover, windows) = match operation {
            Operation::Operator if level == 1 => (
                "assemble",
                each_slot,
                vec![
                    finer(&above.operator),
                    finer(&self.supports),
                    Whole(&self.tables),
                    operator,
                ],
            ),
            Operation::Operator => ("galerkin", each_slot, vec![finer(&above.operator), operator]),
            Operation::Weights if level == 0 => (
                "fine_weights",
                Cover::Nodes(1),
                vec![operator, Near(&self.supports), weights],
            ),
            Operation::Weights => ("coarse_weights", Cover::Nodes(1), vec![operator, weights]),
            Operation::Scatter | Operation::Gather => {
                job.mode = u32::from(operation == Operation::Gather);
                let vector = if job.mode == 1 { Vector::Solution } else { Vector::Rhs };
                (
                    "loads",
                    Cover::Loads,
                    vec![Listed(&self.sites, 2), Listed(&self.listed, columns), near(vector)],
                )
            }
            Operation::Restart { warm } => {
                job.mode = u32::from(warm);
                (
                    "restart",
                    each_column,
                    vec![near(Vector::Solution), near(Vector::Direction)],
                )
            }
            Operation::Apply { mode, omega, x, to } => {
                job.mode = mode;
                job.omega = f32::from_bits(omega);
                let mut windows = vec![near(x), near(Vector::Rhs), weights, near(to), operator];
                windows.extend((level == 0).then_some(Whole(&self.partial_sums)));
                if level == 0 {
                    ("product", Cover::Tiles, windows)
                } else {
                    ("stencil", Cover::Nodes(columns.div_ceil(2)), windows)
                }
            }
            Operation::Jacobi { omega } => {
                job.omega = f32::from_bits(omega);
                (
                    "jacobi",
                    each_column,
                    vec![near(Vector::Rhs), weights, near(Vector::Ping)],
                )
            }
            Operation::Restrict { from } => (
                "restrict",
                each_column,
                vec![finer(self.vector(level - 1, from)), near(Vector::Rhs)],
            ),
            Operation::Prolong { from, to } => {
                let below = &self.levels[level + 1];
                job.other = below.operator.lattice.into();
                job.factor = below.factor.map(|f| f as u32);
                (
                    "prolong",
                    each_column,
                    vec![
                        Coarser(self.vector(level + 1, from), below.factor[0]),
                        weights,
                        near(to),
                    ],
                )
            }
            Operation::Advance => {
                let vectors = [Vector::Direction, Vector::Ping, Vector::Solution, Vector::Rhs];
                (
                    "advance",
                    each_column,
                    vectors.map(near).into_iter().chain([scalars]).collect(),
                )
            }
            Operation::Direction { from } => (
                "direction",
                each_column,
                vec![near(from), near(Vector::Direction), scalars],
            ),
            Operation::Energy => (
                "energy",
                Cover::Nodes(1),
                vec![near(Vector::Solution), Near(&self.energies), scalars],
            ),
            Operation::Scalars { which, tiles } => {
                let job = Job {
                    mode: u32::from(which == Scalars::Conjugate),
                    items: tiles as u32,
                    groups: job.columns,
                    ..job
                };
                return (
                    vec![device.dispatch("scalars", job, &[whole(&self.partial_sums), whole(&self.columns)])],
                    0,
                );
            }
            Operation::Coarsest => {
                let items = lattice.dofs() as u32;
                let groups = (lattice.dofs().div_ceil(COARSEST_ROWS) * columns) as u32;
                let halves =
                    [(0, Vector::Rhs, Vector::Pong), (1, Vector::Pong, Vector::Ping)].map(|(mode, from, to)| {
                        let buffers = [
                            &self.inverse,
                            &self.unknowns,
                            &self.vector(level, from).buffer,
                            &self.vector(level, to).buffer,
                        ];
                        device.dispatch(
                            "coarsest",
                            Job {
                                mode,
                                items,
                                groups,
                                ..job
                            },
                            &buffers.map(whole),
                        )
                    });
                return (halves.into(), 0);
            }
        };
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
}
