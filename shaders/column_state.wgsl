// Where CG stands with one column, as in src/solver/multigrid/kernels.rs.

struct ColumnState {
    alpha: f32,
    beta: f32,
    fit: f32,
    residual: f32,
    energy: f32,
    first_energy: f32,
    share: f32,
    error: f32,
    least_residual: f32,
    least_delay: u32,
    iterations: u32,
    status: u32,
    weight: f32,
}

const RUNNING = 0u;
const CONVERGED = 1u;
const BROKE_DOWN = 2u;
