// Sums a column's work on the extensions over the planes. With `job.mode` 1, that is turned into the factors by which
// the rigid bodies move, and CG's sums get their part. One workgroup takes one column.

//#include reduce
@group(0) @binding(1) var<storage, read> parts: array<f32>;
@group(0) @binding(2) var<storage, read> flexibility: array<f32>;
@group(0) @binding(3) var<storage, read_write> amplitudes: array<f32>;
@group(0) @binding(4) var<storage, read_write> partial_sums: array<vec2f>;

const MOST_SHAPES = 256u;

var<workgroup> work: array<f32, MOST_SHAPES>;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let column = group_index(id, count);
    if column >= job.groups {
        return;
    }
    let size = opaque(job.extensions.z, count);
    let planes = opaque(job.own.nodes.x, count);
    for (var own = thread; own < size; own += THREADS) {
        var sum = 0.0;
        for (var plane = 0u; plane < planes; plane++) {
            sum += parts[(column * size + own) * planes + plane];
        }
        work[own] = sum;
    }
    workgroupBarrier();
    var sums = vec2f(0.0);
    for (var own = thread; own < size; own += THREADS) {
        var amplitude = select(work[own], 0.0, job.mode == 1u);
        for (var other = 0u; other < size * job.mode; other++) {
            amplitude += flexibility[own * size + other] * work[other];
        }
        amplitudes[column * size + own] = amplitude;
        sums += vec2f(amplitude, work[own]) * work[own];
    }
    let total = group_sum(thread, sums);
    if thread == 0u && job.mode == 1u {
        partial_sums[column] += total;
    }
}
