// CG's scalars for one column.

struct ColumnState {
    alpha: f32,
    beta: f32,
    // r·z and r·r of the last cycle.
    fit: f32,
    residual: f32,
    steps: u32,
    // A weight for the column's contraction.
    weight: f32,
    // Not zero once the column has converged.
    retired: u32,
    padding: u32,
    // The latest records, as gain and residual, in a ring.
    records: array<vec2f, 8>,
}
