//! The solver's parts one by one, for timing.

use super::cg::{self, Converged, Tolerance};
use super::cpu::Cpu;
use super::gpu::Gpu;
use super::gpu::adapter::Adapter;
use super::gpu::limits::Limits;
use super::multigrid::hierarchy::Level;
use super::multigrid::kernels::{Apply, Kernels, Traffic, Vector};
use super::multigrid::plan::Plan;
use crate::error::Result;
use crate::fem::system::System;

#[derive(Clone, Copy, Debug)]
#[cfg_attr(
    not(feature = "kernels"),
    expect(dead_code, reason = "some parts are timed only in benches/")
)]
pub enum Timed {
    SetUp,
    Product,
    Iteration,
    Contraction,
    Copy,
}

/// Kernels with a design and loads to work on.
pub trait KernelTimer: Send {
    /// Runs a part several times, and waits for the end.
    fn run(&mut self, part: Timed, times: usize) -> Result<()>;
    /// Solves from a cold start.
    fn solve(&mut self, tolerance: Tolerance) -> Result<Converged>;
    fn traffic(&self) -> Option<Traffic>;
}

struct Timer<'a, K> {
    kernels: K,
    levels: &'a [Level],
    moduli: &'a [f64],
    columns: usize,
    values: Vec<f32>,
}

/// `loads` are listed at the system's loaded unknowns.
pub fn timer<'a>(
    system: &System,
    levels: &'a [Level],
    moduli: &'a [f64],
    loads: &[Vec<f64>],
    adapter: Option<&Adapter>,
) -> Result<Box<dyn KernelTimer + 'a>> {
    let columns = loads.len();
    let scale = crate::parallel::simd::largest(&loads.concat()).max(f64::MIN_POSITIVE);
    let values = (0..system.loaded.len())
        .flat_map(|row| loads.iter().map(move |load| (load[row] / scale) as f32))
        .collect();
    Ok(match adapter {
        None => Box::new(Timer {
            kernels: Cpu::new(system, levels, columns)?,
            levels,
            moduli,
            columns,
            values,
        }),
        Some(adapter) => Box::new(Timer {
            kernels: Gpu::new(
                adapter,
                Limits::from_environment()?,
                system,
                levels,
                Plan {
                    width: columns,
                    stored_blocks: 0,
                },
            )?,
            levels,
            moduli,
            columns,
            values,
        }),
    })
}

impl<K: Kernels> KernelTimer for Timer<'_, K> {
    fn run(&mut self, part: Timed, times: usize) -> Result<()> {
        let kernels = &mut self.kernels;
        for _ in 0..times {
            match part {
                Timed::SetUp => kernels.set_up(self.moduli, 1.0)?,
                Timed::Product => kernels.apply(0, Apply::Product, Vector::Solution, Vector::Ping),
                Timed::Contraction => kernels.contract(None, &vec![1.0; self.columns]),
                Timed::Copy => kernels.copy(Vector::Ping, Vector::Pong),
                // From the loads each time: iterating on would end in denormal numbers.
                Timed::Iteration => {
                    kernels.scatter(self.columns, &self.values);
                    cg::iterate(kernels, self.levels);
                }
            }
        }
        kernels.finish()
    }

    fn solve(&mut self, tolerance: Tolerance) -> Result<Converged> {
        self.kernels.scatter(self.columns, &self.values);
        cg::solve(
            &mut self.kernels,
            self.levels,
            &vec![1.0; self.columns],
            false,
            tolerance,
            2000,
        )
    }

    fn traffic(&self) -> Option<Traffic> {
        self.kernels.traffic()
    }
}
