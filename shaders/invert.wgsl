// Inverts the coarsest Cholesky factor. Each invocation finds one column of blocks, by forward substitution.

//#include triangle
// Each row of the factor's blocks: the inverse of the one on the diagonal, then `job.mode` blocks leftward.
@group(0) @binding(1) var<storage, read> factor: array<mat4x4f>;
@group(0) @binding(2) var<storage, read_write> inverse: array<mat4x4f>;

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let first = group_index(id, count) * GROUP;
    let column = first + thread;
    // All invocations of a workgroup go through the same rows, so that they read side by side.
    for (var row = first; 4u * row < job.items; row++) {
        if row >= column {
            let at = row * (job.mode + 1u);
            var sum = mat4x4f();
            for (var back = 1u; back <= min(job.mode, row - column); back++) {
                sum -= factor[at + back] * inverse[block_index(row - back, column)];
            }
            var value = factor[at];
            if row > column {
                value = value * sum;
            }
            inverse[block_index(row, column)] = value;
        }
    }
}
