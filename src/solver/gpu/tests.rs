//! The shaders: portable, and equal to their CPU twins.

use super::connection::Connection;
use super::field::DeviceField;
use super::layout::{Instruction, Job, Lattice};
use super::limits::Limits;
use super::*;
use crate::fem::system::System;
use crate::geometry::band::Band;
use crate::linalg::random::generator;
use crate::solver::cg;
use crate::solver::cpu::Cpu;
use crate::solver::multigrid::cycle::Cycle;
use crate::solver::multigrid::hierarchy::Hierarchy;
use crate::solver::multigrid::kernels::CONVERGED;
use crate::solver::multigrid::lattice::TILE;
use crate::solver::multigrid::lattice::word;
use crate::solver::multigrid::levels::{quickest_axes, thinnest_axes};
use crate::solver::multigrid::plan::Plan;
use crate::solver::tests::{clamped, grid, rods, system};
use rand::RngExt;
use std::mem::offset_of;
use std::sync::Arc;

pub fn hierarchy(system: &Arc<System>, band: Band) -> Arc<Hierarchy> {
    Arc::new(Hierarchy::new(
        system.clone(),
        Arc::new(band),
        quickest_axes(&system.grid),
    ))
}

pub fn whole(system: &Arc<System>) -> Arc<Hierarchy> {
    Arc::new(Hierarchy::new(
        system.clone(),
        Arc::new(Band::whole(system.grid.cells)),
        thinnest_axes(&system.grid),
    ))
}

pub fn gpu(hierarchy: &Arc<Hierarchy>, limits: Limits, width: usize) -> Gpu {
    let adapter = choice::choose(None).expect("GPU tests need an adapter: run .ci/test");
    Gpu::new(
        Connection::open(&adapter, limits, hierarchy.dim()).unwrap(),
        hierarchy.clone(),
        Plan::bare(width),
    )
    .unwrap()
}

pub fn noise(count: usize, seed: u64) -> Vec<f32> {
    let mut random = generator(seed, 0);
    (0..count).map(|_| random.random_range(0.01..1.0)).collect()
}

pub fn moduli(hierarchy: &Hierarchy) -> Vec<f64> {
    noise(hierarchy.band.len(), 1).into_iter().map(f64::from).collect()
}

fn parsed(kernel: &str, dim: usize) -> (naga::Module, naga::valid::ModuleInfo) {
    let source = shader::standard_source(kernel, dim);
    let module =
        naga::front::wgsl::parse_str(&source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
    let info = naga::valid::Validator::new(naga::valid::ValidationFlags::all(), naga::valid::Capabilities::empty())
        .validate(&module)
        .unwrap();
    (module, info)
}

/// With `LOADPATH_SHADER_DIR` set, the sources are also left there for Tint.
#[test]
fn every_shader_translates_to_hlsl_msl_and_spirv() {
    use naga::back::{hlsl, msl, spv};
    for (kernel, dim) in shader::KERNELS.iter().flat_map(|kernel| [(kernel.0, 2), (kernel.0, 3)]) {
        let (module, info) = parsed(kernel, dim);
        let mut text = String::new();
        let reflection = hlsl::Writer::new(&mut text, &Default::default(), &Default::default())
            .write(&module, &info, None)
            .unwrap();
        assert!(reflection.entry_point_names[0].is_ok(), "{kernel}");
        let (_, reflection) = msl::write_string(&module, &info, &Default::default(), &Default::default()).unwrap();
        assert!(reflection.entry_point_names[0].is_ok(), "{kernel}");
        assert!(
            spv::write_vec(&module, &info, &Default::default(), None).is_ok(),
            "{kernel}"
        );
        if let Some(folder) = std::env::var_os("LOADPATH_SHADER_DIR") {
            std::fs::write(
                std::path::Path::new(&folder).join(format!("{kernel}-{dim}d.wgsl")),
                shader::standard_source(kernel, dim),
            )
            .unwrap();
        }
    }
}

#[test]
fn the_buffer_that_invocations_share_is_coherent_under_vulkan() {
    let module = naga::front::wgsl::parse_str(&shader::source("small_levels", 3)).unwrap();
    let variables = module.global_variables.iter().map(|variable| variable.1);
    let coherent = variables.filter(|own| own.memory_decorations.contains(naga::MemoryDecorations::COHERENT));
    assert_eq!(
        coherent.map(|own| own.name.as_deref()).collect::<Vec<_>>(),
        [Some("vectors")]
    );
    let adapter = super::choice::choose(None).unwrap();
    let connection = super::connection::Connection::open(&adapter, Default::default(), 3).unwrap();
    let is_vulkan = adapter.description.api == "vulkan";
    assert_eq!(
        connection
            .device
            .features()
            .contains(wgpu::Features::MEMORY_DECORATION_COHERENT),
        is_vulkan
    );
    assert_eq!(adapter.description.uuid.len(), if is_vulkan { 32 } else { 0 });
}

#[test]
fn the_instance_keeps_its_memory_budget() {
    let thresholds = super::adapter::descriptor().memory_budget_thresholds;
    assert_eq!(thresholds.for_resource_creation, Some(90));
}

#[test]
fn structs_lie_alike_on_host_and_device() {
    let (module, _) = parsed("small_levels", 3);
    let on_device = |name: &str| match &module
        .types
        .iter()
        .find(|kind| kind.1.name.as_deref() == Some(name))
        .unwrap()
        .1
        .inner
    {
        naga::TypeInner::Struct { members, span } => (
            members
                .iter()
                .map(|m| (m.name.clone().unwrap(), m.offset as usize))
                .collect::<Vec<_>>(),
            *span as usize,
        ),
        _ => unreachable!(),
    };
    macro_rules! compare {
        ($type:ident: $($field:ident),+) => {
            assert_eq!(on_device(stringify!($type)), (vec![$((stringify!($field).to_owned(), offset_of!($type, $field))),+], size_of::<$type>()));
        };
    }
    compare!(Lattice: nodes, row_stride, plane_stride, origin, map, spots);
    compare!(ColumnState: alpha, beta, fit, residual, energy, first_energy, share, error, least_residual, least_delay, iterations, status, weight);
    compare!(Instruction: own, other, factor, kind, count, blocks, weights, rhs, source, result, omega, scale);
    compare!(Job: own, other, factor, mode, bound, omega, first_plane, planes, first_item, items, items_before, groups, columns, lines, scale, block_lanes, springs, spring_stride, extensions, bank_lines, strain, origins, modal);
}

fn assert_close(cpu: &[f32], gpu: &[f32], what: &str) {
    let size = cpu.iter().fold(0f32, |size, value| size.max(value.abs()));
    assert!(size > 0.0 && cpu.len() == gpu.len(), "{what} gave nothing");
    assert!(
        cpu.iter().zip(gpu).all(|(cpu, gpu)| (cpu - gpu).abs() <= 2e-4 * size),
        "{what} differs"
    );
}

struct Twins(Cpu, Gpu);

impl Twins {
    fn fetch(&mut self, field: &DeviceField) -> Vec<f32> {
        let mut values = vec![0.0; field.lattice.len(field.lines)];
        field.fetch(&mut self.1.device, &mut values).unwrap();
        values
    }

    fn compare_set_up(&mut self, level: usize) {
        let data = &self.1.storage.levels[level];
        for (number, field) in [data.operator.clone(), data.weights.clone()].iter().enumerate() {
            let gpu = self.fetch(field);
            assert_close(
                self.0.set_up_fields(level)[number],
                &gpu,
                &format!("set-up {number} on level {level}"),
            );
        }
    }

    fn compare(&mut self, level: usize, vector: Vector, what: &str) {
        let field = self.1.storage.vector(level, vector).clone();
        let (gpu, len) = (self.fetch(&field), field.lattice.frame.dim * TILE);
        for column in 0..3 {
            let gpu: Vec<f32> = gpu.chunks(len).skip(column).step_by(3).flatten().copied().collect();
            let what = format!("{what} on level {level} of {:?}", field.lattice.frame.nodes);
            assert_close(self.0.column(level, vector, column), &gpu, &what);
        }
    }
}

/// Runs a kernel on both backends, and compares the vector that it writes if one is named.
macro_rules! both {
    ($twins:ident.$kernel:ident($($argument:expr),*) $(=> $level:expr, $written:expr)?) => {{
        let results = ($twins.0.$kernel($($argument),*), $twins.1.$kernel($($argument),*));
        $($twins.compare($level, $written, stringify!($kernel));)?
        results
    }};
}

/// One CG iteration, kernel by kernel.
fn compare_iteration(twins: &mut Twins, last: usize) {
    use Vector::*;
    both!(twins.descend(1.7, 0.9) => 1, Rhs);
    twins.compare(1, Ping, "the first smoothing step");
    for level in 1..last {
        both!(twins.coarse(&[(level, CycleStep::Residual { x: Ping })]) => level, Pong);
        both!(twins.coarse(&[(level + 1, CycleStep::Restrict { from: Pong, omega: 0.9 })]) => level + 1, Rhs);
    }
    both!(twins.coarse(&[(last, CycleStep::Solve)]) => last, Ping);
    for level in (1..last).rev() {
        let from = if level + 1 == last { Ping } else { Pong };
        both!(twins.coarse(&[(level, CycleStep::Prolong { from, to: Ping })]) => level, Ping);
        both!(twins.coarse(&[(level, CycleStep::Smooth { x: Ping, omega: 1.1, scale: 1.3 })]) => level, Pong);
    }
    both!(twins.ascend(1.7, if last == 1 { Ping } else { Pong }) => 0, Ping);
    both!(twins.scalars(Scalars::Conjugate));
    both!(twins.direction() => 0, Direction);
    both!(twins.product(Direction));
    both!(twins.scalars(Scalars::Step));
    both!(twins.advance() => 0, Solution);
    let states = both!(twins.states());
    let [cpu, gpu] =
        [states.0, states.1].map(|states| states.unwrap().iter().map(|state| state.energy).collect::<Vec<_>>());
    assert_close(&cpu, &gpu, "the energy");
}

fn compare_contraction(twins: &mut Twins, cells: usize, other: Option<usize>, weights: [f32; 3]) {
    both!(twins.contract(other, &weights));
    let [mut cpu, mut gpu] = [0, 1].map(|_| vec![0.0; cells]);
    twins
        .0
        .contraction(&mut cpu, 1.0)
        .and(twins.1.contraction(&mut gpu, 1.0))
        .unwrap();
    let [cpu, gpu] = [cpu, gpu].map(|sums| sums.into_iter().map(|sum| sum as f32).collect::<Vec<_>>());
    assert_close(&cpu, &gpu, "contract");
}

fn compare_twins(hierarchy: &Arc<Hierarchy>, limits: Limits) {
    let (last, cells) = (hierarchy.levels.len() - 1, hierarchy.band.len());
    let mut twins = Twins(Cpu::new(hierarchy.clone(), 3).unwrap(), gpu(hierarchy, limits, 3));
    let set_up = both!(twins.set_up(&moduli(hierarchy), 1.0));
    set_up.0.and(set_up.1).unwrap();
    (0..=last).for_each(|level| twins.compare_set_up(level));
    // Rounding in a large smooth solution would swamp the residuals of loads with a mean.
    let loads = |seed| -> Vec<f32> {
        noise(3 * hierarchy.loaded.len(), seed)
            .iter()
            .map(|value| value - 0.505)
            .collect()
    };
    both!(twins.scatter(3, &loads(2)) => 0, Vector::Rhs);
    let endless = [ColumnState::endless(); 3];
    // The middle column converges in its first iteration.
    let hasty = ColumnState {
        share: 2.0,
        least_delay: 1,
        ..endless[1]
    };
    both!(twins.restart(Start::Zero, &[endless[0], hasty, endless[2]]));
    compare_iteration(&mut twins, last);
    let before = both!(twins.gather());
    let cycle = Cycle::new(&hierarchy.levels, true);
    cg::iterate(&mut twins.0, &cycle);
    cg::iterate(&mut twins.1, &cycle);
    twins.compare(0, Vector::Solution, "a whole iteration");
    let states = both!(twins.states());
    for states in [states.0.unwrap(), states.1.unwrap()] {
        assert_eq!(
            states
                .iter()
                .map(|state| (state.iterations, state.status == CONVERGED))
                .collect::<Vec<_>>(),
            [(2, false), (1, true), (2, false)]
        );
    }
    let after = both!(twins.gather());
    let [before, after] = [before, after].map(|gathered| [gathered.0.unwrap(), gathered.1.unwrap()]);
    assert_close(&after[0], &after[1], "gather");
    for (before, after) in before.iter().zip(&after) {
        let is_still = |column: usize| {
            before
                .iter()
                .zip(after)
                .skip(column)
                .step_by(3)
                .all(|pair| pair.0 == pair.1)
        };
        assert_eq!([0, 1, 2].map(is_still), [false, true, false]);
    }
    compare_contraction(&mut twins, cells, None, [1.0, 0.5, 2.0]);
    both!(twins.scatter(3, &loads(3)));
    both!(twins.restart(Start::Same, &endless) => 0, Vector::Direction);
    compare_iteration(&mut twins, last);
    both!(twins.restart(Start::Combined(&noise(9, 6)), &endless) => 0, Vector::Direction);

    compare_stored(&mut twins, hierarchy, loads);
}

/// Two solutions, the first of them stored.
fn compare_stored(twins: &mut Twins, hierarchy: &Hierarchy, loads: impl Fn(u64) -> Vec<f32>) {
    let (last, cells, endless) = (
        hierarchy.levels.len() - 1,
        hierarchy.band.len(),
        [ColumnState::endless(); 3],
    );
    let set_up = both!(twins.set_up(&moduli(hierarchy), 1.0));
    set_up.0.and(set_up.1).unwrap();
    for seed in [4, 5] {
        both!(twins.exchange(0));
        both!(twins.scatter(3, &loads(seed)));
        both!(twins.restart(Start::Zero, &endless));
        compare_iteration(twins, last);
    }
    compare_contraction(twins, cells, Some(0), [2.0, -1.0, 0.5]);

    // Two cases that lie far enough apart for rounding not to choose between them.
    let factors = [0.01, 0.0, 0.0, 0.0, 0.5, -1.0, 0.3, 0.2];
    let [mut cpu, mut gpu] = [0, 1].map(|_| vec![Governing::default(); cells]);
    twins
        .0
        .stress_peaks(&factors, &mut cpu)
        .and(twins.1.stress_peaks(&factors, &mut gpu))
        .unwrap();
    let [cpu, gpu] = [cpu, gpu].map(|peaks| peaks.iter().map(|peak| peak.value).collect::<Vec<_>>());
    assert_close(&cpu, &gpu, "the peak stress");
    // As a step weighs them, so that the direction of a tiny stress counts little.
    let weights: Vec<f64> = cpu.iter().map(|&peak| peak.into()).collect();
    both!(twins.scatter(3, &loads(7)));
    both!(twins.add_stress_loads(&weights, &factors) => 0, Vector::Rhs);
}

#[test]
fn each_shader_matches_its_cpu_twin() {
    // Bindings of a few planes, stencils in pieces, and dispatches folded into two dimensions.
    let tight = Limits {
        buffer: 2_700_000,
        groups: 64,
        submission: 1 << 19,
        card: true,
        ..Limits::default()
    };

    let cases = [
        ([37, 18, 16], [1.0; 3], Limits::default()),
        ([37, 30, 20], [1.0; 3], tight),
        ([9, 21, 12], [2.5, 1.0, 1.3], tight),
        ([45, 140, 0], [1.0, 0.6, 1.0], tight),
    ];
    for (cells, spacing, limits) in cases {
        let system = system(grid(cells, spacing), |node| {
            clamped(node) | if node == [5, 3, 0] { 2 } else { 0 }
        });
        compare_twins(&whole(&system), limits);
        compare_twins(&hierarchy(&system, rods(system.grid.cells, 4).dilated([2; 3])), limits);
    }
    let mut sprung = Arc::into_inner(system(grid([37, 18, 16], [1.0; 3]), clamped)).unwrap();
    let springs = sprung
        .loaded
        .iter()
        .step_by(97)
        .map(|&dof| (dof, 10f64.powi(dof as i32 % 7 - 3)));
    Arc::make_mut(&mut sprung.supports).springs = springs.collect();
    compare_twins(&whole(&Arc::new(sprung)), tight);
}

/// A compiler that reassociated the differences away would fail this.
#[test]
fn a_rigid_translation_gives_exactly_no_force_on_the_device() {
    for cells in [[19, 17, 16], [60, 50, 0]] {
        let system = system(grid(cells, [1.0, 1.1, 1.3]), clamped);
        let hierarchy = whole(&system);
        let mut gpu = gpu(&hierarchy, Limits::default(), 1);
        gpu.set_up(&moduli(&hierarchy), 1.0).unwrap();
        for level in 0..2 {
            let (lattice, dim) = (&hierarchy.levels[level].lattice, hierarchy.dim());
            let mut values: Vec<f32> = (0..lattice.len(dim))
                .map(|word| [1234.567, -0.333_333, 7.7e6][word / TILE % dim])
                .collect();
            gpu.device
                .write(gpu.storage.vector(level, Vector::Pong).buffer(), 0, &values);
            match level {
                0 => gpu.product(Vector::Pong),
                _ => gpu.coarse(&[(level, CycleStep::Residual { x: Vector::Pong })]),
            }
            gpu.storage
                .vector(level, Vector::Ping)
                .fetch(&mut gpu.device, &mut values)
                .unwrap();
            // Only a coarse operator knows of the supports.
            let is_forced = |tile: usize| {
                values[word(dim, 0, tile * TILE)..][..dim * TILE]
                    .iter()
                    .any(|&force| force != 0.0)
            };
            let forced = lattice.first_nodes().filter(|tile| is_forced(tile.0));
            assert_eq!(
                forced.map(|tile| tile.1[0]).max(),
                (level == 1).then_some(1),
                "{cells:?}"
            );
        }
    }
}
