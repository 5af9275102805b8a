// Half of the coarsest solve: a product with the inverse Cholesky factor (`job.mode` 0) or with its transpose (1).
// The two halves are positive semi-definite together however they are rounded, which one dense inverse is not.

// The inverse factor below the diagonal and its transpose above, so that both halves read along rows.
@group(0) @binding(1) var<storage, read> inverse: array<f32>;
//#include columns
// Each unknown's index in column 0 of a vector.
@group(0) @binding(3) var<storage, read> unknowns: array<u32>;
@group(0) @binding(4) var<storage, read> operand: array<f32>;
@group(0) @binding(5) var<storage, read_write> result: array<f32>;

// Threads that share a row.
const ROW_THREADS = 16u;

var<workgroup> parts: array<f32, GROUP>;

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let group = group_index(id, count);
    if is_retired(group % job.columns) {
        return;
    }
    let row = group / job.columns * (GROUP / ROW_THREADS) + thread / ROW_THREADS;
    let column = group % job.columns * DIM * TILE;
    let valid = group < job.groups && row < job.items;
    var sum = 0.0;
    if valid {
        let end = select(job.items, row + 1u, job.mode == 0u);
        for (var other = job.mode * row + thread % ROW_THREADS; other < end; other += ROW_THREADS) {
            sum += inverse[row * job.items + other] * operand[unknowns[other] + column];
        }
    }
    parts[thread] = sum;
    workgroupBarrier();
    if valid && thread % ROW_THREADS == 0u {
        for (var other = 1u; other < ROW_THREADS; other++) {
            sum += parts[thread + other];
        }
        result[unknowns[row] + column] = sum;
    }
}
