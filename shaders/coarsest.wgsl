// Half of the coarsest solve: a product with the inverse Cholesky factor (`job.mode` 0) or with its transpose (1).

@group(0) @binding(1) var<storage, read> inverse: array<mat4x4f>;
//#include columns
// Each unknown's index in column 0 of a vector.
@group(0) @binding(3) var<storage, read> unknowns: array<u32>;
@group(0) @binding(4) var<storage, read> given: array<f32>;
@group(0) @binding(5) var<storage, read_write> result: array<f32>;
//#include triangular_product

// Threads that share a block of rows.
const SHARERS = 8u;

var<workgroup> operand: array<vec2f, MOST_UNKNOWNS>;
var<workgroup> parts: array<vec2f, 4u * GROUP>;

fn inverse_block(at: u32) -> mat4x4f {
    return inverse[at];
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let group = group_index(id, count);
    let pair = pair_of(group);
    if group >= job.groups || (is_retired(pair.x) && is_retired(pair.y)) {
        return;
    }
    let offsets = pair * DIM * TILE;
    let blocks = (job.items + 3u) / 4u;
    for (var row = thread; row < 4u * blocks; row += GROUP) {
        let at = unknowns[min(row, job.items - 1u)] + offsets;
        operand[row] = select(vec2f(), vec2f(given[at.x], given[at.y]), row < job.items);
    }
    workgroupBarrier();
    let own = group / pair_count() * (GROUP / SHARERS) + thread / SHARERS;
    let sum = triangular_product(0u, min(own, blocks - 1u), thread % SHARERS, SHARERS, blocks, job.mode == 1u);
    parts[thread] = sum[0];
    parts[thread + GROUP] = sum[1];
    parts[thread + 2u * GROUP] = sum[2];
    parts[thread + 3u * GROUP] = sum[3];
    workgroupBarrier();
    // The first four of the sharers each add up a row.
    let lane = thread % SHARERS;
    if lane < 4u && 4u * own + lane < job.items {
        var total = vec2f();
        for (var other = 0u; other < SHARERS; other++) {
            total += parts[lane * GROUP + thread - lane + other];
        }
        let at = unknowns[4u * own + lane] + offsets;
        result[at.x] = total.x;
        result[at.y] = total.y;
    }
}
