//! The shaders: portable, equal to their CPU twins, and right under any limits.

use super::layout::{ColumnState, Job, Lattice};
use super::*;
use crate::linalg::random::generator;
use crate::solver::cg::{self, Tolerance};
use crate::solver::cpu::Cpu;
use crate::solver::multigrid::hierarchy::levels;
use crate::solver::multigrid::plan::Plan;
use crate::solver::tests::{clamped, grid, system};
use rand::RngExt;
use std::mem::offset_of;

fn gpu(system: &System, limits: Limits, width: usize) -> Gpu {
    let adapter = adapter::choose(None).expect("GPU tests need an adapter: run .ci/test");
    Gpu::new(
        &adapter,
        limits,
        system,
        &levels(&system.grid),
        Plan {
            width,
            stored_blocks: 0,
        },
    )
    .unwrap()
}

fn noise(count: usize, seed: u64) -> Vec<f32> {
    let mut random = generator(seed, 0);
    (0..count).map(|_| random.random_range(0.01..1.0)).collect()
}

fn moduli(system: &System) -> Vec<f64> {
    noise(system.grid.cell_count(), 1).into_iter().map(f64::from).collect()
}

fn parsed(kernel: &str, dim: usize) -> (naga::Module, naga::valid::ModuleInfo) {
    let source = shader::source(kernel, dim);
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
                shader::source(kernel, dim),
            )
            .unwrap();
        }
    }
}

#[test]
fn structs_lie_alike_on_host_and_device() {
    let (module, _) = parsed("advance", 3);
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
    compare!(Lattice: nodes, row, span, halo, pitch);
    compare!(ColumnState: alpha, beta, fit, residual, steps, weight, records);
    compare!(Job: own, other, factor, mode, bound, omega, first_plane, planes, first_item, items, groups, columns, lines, origins, modal);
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
    /// Field 0 of a level is its operator, 1 its weights, then come the vectors.
    fn compare(&mut self, level: usize, field: usize, what: &str) {
        let cpu = self.0.fields(level).nth(field).unwrap();
        let data = &self.1.storage.levels[level];
        let mut fetched = Field::zeros(cpu.lattice, cpu.lines);
        Gpu::fetch(
            &mut self.1.device,
            [&data.operator, &data.weights]
                .into_iter()
                .chain(&data.vectors)
                .nth(field)
                .unwrap(),
            &mut fetched,
        )
        .unwrap();
        assert_close(
            cpu.data(),
            fetched.data(),
            &format!("{what} on level {level} of {:?}", cpu.lattice.nodes),
        );
    }
}

/// Runs a kernel on both backends, and compares the vector that it writes if one is named.
macro_rules! both {
    ($twins:ident.$kernel:ident($($argument:expr),*) $(=> $level:expr, $written:expr)?) => {{
        let results = ($twins.0.$kernel($($argument),*), $twins.1.$kernel($($argument),*));
        $($twins.compare($level, 2 + $written as usize, stringify!($kernel));)?
        results
    }};
}

/// One CG iteration, kernel by kernel.
fn compare_iteration(twins: &mut Twins, last: usize) {
    use Vector::*;
    for level in 0..last {
        both!(twins.jacobi(level, 0.9) => level, Ping);
        both!(twins.apply(level, Apply::Residual, Ping, Pong) => level, Pong);
        both!(twins.restrict(level, Pong) => level + 1, Rhs);
    }
    both!(twins.coarsest() => last, Ping);
    for level in (0..last).rev() {
        both!(twins.prolong(level, if level + 1 == last { Ping } else { Pong }, Ping) => level, Ping);
        both!(twins.apply(level, Apply::Smooth(1.1), Ping, Pong) => level, Pong);
    }
    both!(twins.scalars(Scalars::Conjugate));
    both!(twins.direction(Pong) => 0, Direction);
    both!(twins.apply(0, Apply::Product, Direction, Ping));
    both!(twins.scalars(Scalars::Step));
    both!(twins.advance() => 0, Solution);
    let records = both!(twins.records());
    let [cpu, gpu] =
        [records.0, records.1].map(|records| records.unwrap().iter().map(|record| record.gain).collect::<Vec<_>>());
    assert_close(&cpu, &gpu, "the gain");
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

#[test]
fn each_shader_matches_its_cpu_twin() {
    // Bindings of a few planes, and dispatches folded into two dimensions.
    let tight = Limits {
        binding: 3 << 20,
        groups: 64,
        submission: 1 << 19,
        ..Limits::default()
    };
    let cases = [
        ([37, 18, 16], [1.0; 3], Limits::default()),
        ([37, 18, 16], [1.0; 3], tight),
        ([9, 21, 12], [2.5, 1.0, 1.3], tight),
        ([45, 140, 0], [1.0, 0.6, 1.0], tight),
    ];
    for (cells, spacing, limits) in cases {
        let system = system(grid(cells, spacing), |node| {
            clamped(node) | if node == [5, 3, 0] { 2 } else { 0 }
        });
        let levels = levels(&system.grid);
        let mut twins = Twins(Cpu::new(&system, &levels, 3).unwrap(), gpu(&system, limits, 3));
        let set_up = both!(twins.set_up(&moduli(&system), 1.0));
        set_up.0.and(set_up.1).unwrap();
        for level in 0..levels.len() {
            twins.compare(level, 0, "operator");
            twins.compare(level, 1, "weights");
        }
        let loads = |seed, mean: f32| -> Vec<f32> {
            noise(3 * system.loaded.len(), seed)
                .iter()
                .map(|value| value - mean)
                .collect()
        };
        both!(twins.scatter(3, &loads(2, 0.0)) => 0, Vector::Rhs);
        both!(twins.restart(false));
        compare_iteration(&mut twins, levels.len() - 1);
        // Rounding in a large smooth solution would swamp the residuals of loads with a mean.
        both!(twins.scatter(3, &loads(3, 0.505)));
        compare_iteration(&mut twins, levels.len() - 1);
        let gathered = both!(twins.gather());
        assert_close(&gathered.0.unwrap(), &gathered.1.unwrap(), "gather");
        compare_contraction(&mut twins, system.grid.cell_count(), None, [1.0, 0.5, 2.0]);
        both!(twins.restart(true) => 0, Vector::Direction);

        // Two solutions, the first of them stored.
        let set_up = both!(twins.set_up(&moduli(&system), 1.0));
        set_up.0.and(set_up.1).unwrap();
        for seed in [4, 5] {
            both!(twins.exchange(0));
            both!(twins.scatter(3, &loads(seed, 0.0)));
            both!(twins.restart(false));
            compare_iteration(&mut twins, levels.len() - 1);
        }
        compare_contraction(&mut twins, system.grid.cell_count(), Some(0), [2.0, -1.0, 0.5]);
    }
}

/// A compiler that reassociated the differences away would fail this.
#[test]
fn a_rigid_translation_gives_exactly_no_force_on_the_device() {
    for cells in [[19, 17, 16], [60, 50, 0]] {
        let system = system(grid(cells, [1.0, 1.1, 1.3]), clamped);
        let mut gpu = gpu(&system, Limits::default(), 1);
        gpu.set_up(&moduli(&system), 1.0).unwrap();
        for level in 0..2 {
            let [x, y] = [Vector::Ping, Vector::Pong].map(|vector| gpu.storage.vector(level, vector).clone());
            let lattice = x.lattice;
            let mut field = Field::zeros(x.lattice, x.lines);
            (0..lattice.dofs()).for_each(|dof| {
                *field.at_mut(lattice.locate(dof), 0) = [1234.567, -0.333_333, 7.7e6][dof % lattice.dim]
            });
            gpu.device.write(&x.buffer, field.data());
            gpu.apply(level, Apply::Product, Vector::Ping, Vector::Pong);
            Gpu::fetch(&mut gpu.device, &y, &mut field).unwrap();
            // Only a coarse operator knows of the supports.
            let forced = (0..lattice.dofs())
                .map(|dof| lattice.locate(dof))
                .filter(|&site| field.at(site, 0) != 0.0);
            assert_eq!(
                forced.map(|site| site.plane).max(),
                (level == 1).then_some(1),
                "{cells:?}"
            );
        }
    }
}

fn solved(system: &System, limits: Limits) -> Result<(cg::Converged, [Traffic; 2])> {
    let mut gpu = gpu(system, limits, 2);
    gpu.set_up(&moduli(system), 1.0)?;
    gpu.scatter(2, &noise(2 * system.loaded.len(), 2));
    let before = gpu.device.traffic;
    let converged = cg::solve(
        &mut gpu,
        &levels(&system.grid),
        &[1.0; 2],
        true,
        Tolerance::Energy(1e-9),
        200,
    )?;
    Ok((converged, [before, gpu.device.traffic]))
}

#[test]
fn cg_reads_back_one_small_buffer_in_four_iterations_under_any_limits() {
    let system = system(grid([150, 14, 13], [1.0; 3]), clamped);
    let (plain, [before, after]) = solved(&system, Limits::default()).unwrap();
    assert_eq!(4 * (after.readbacks - before.readbacks), plain.iterations as u64);
    assert!(after.bytes_read_back - before.bytes_read_back <= 256 * (after.readbacks - before.readbacks));
    // The first coarse stencil alone takes 5 MB.
    for limits in [
        Limits {
            binding: 2_700_000,
            groups: 40,
            ..Limits::default()
        },
        Limits {
            submission: 400_000,
            ..Limits::default()
        },
    ] {
        let (limited, [_, traffic]) = solved(&system, limits).unwrap();
        assert!(
            traffic.dispatches > after.dispatches
                && (limits.submission > 400_000 || traffic.submissions > 20 * after.submissions)
        );
        assert!(
            plain
                .energies
                .iter()
                .zip(&limited.energies)
                .all(|(plain, limited)| (limited / plain - 1.0).abs() < 1e-5)
        );
    }
}

#[test]
fn a_lost_device_and_a_dropped_submission_are_noticed() {
    let system = system(grid([20, 9, 9], [1.0; 3]), clamped);
    for number in 2..6 {
        for limits in [
            Limits {
                lose: number,
                ..Limits::default()
            },
            Limits {
                drop: number,
                ..Limits::default()
            },
        ] {
            assert_eq!(
                solved(&system, limits).err().map(|error| error.kind()),
                Some(crate::error::ErrorKind::Device),
                "{limits:?}"
            );
        }
    }
}
