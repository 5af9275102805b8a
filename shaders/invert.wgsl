// Inverts the coarsest Cholesky factor. Each invocation finds one column by forward substitution, and stores it both
// below the diagonal and as a row above.

// Each row of the factor: the reciprocal of its diagonal, then `job.mode` entries leftward, a multiple of four.
@group(0) @binding(1) var<storage, read> factor: array<f32>;
@group(0) @binding(2) var<storage, read_write> inverse: array<f32>;

// What the entry `back` places left of a row's diagonal takes from it.
fn term(row: u32, back: u32, column: u32) -> f32 {
    let reach = row - column;
    let solved = inverse[(row - min(back, reach)) * job.items + column];
    return select(0.0, factor[row * (job.mode + 1u) + back] * solved, back <= reach);
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let first = group_index(id, count) * GROUP;
    let column = first + thread;
    // All invocations of a workgroup go through the same rows, so that they read side by side.
    for (var row = first; row < job.items; row++) {
        if row >= column {
            var sum = select(0.0, 1.0, row == column);
            for (var back = 1u; back <= min(job.mode, row - column); back += 4u) {
                sum -= (term(row, back, column) + term(row, back + 1u, column)) + (term(row, back + 2u, column) + term(row, back + 3u, column));
            }
            let value = sum * factor[row * (job.mode + 1u)];
            inverse[row * job.items + column] = value;
            inverse[column * job.items + row] = value;
        }
    }
}
