// The inner products of `job.mode` vectors of the bank with `job.columns` others. A workgroup takes one plane and one
// pair, and the host sums the planes.

//#include quad
//#include reduce
//#read4 bank 2 job.bank_lines
@group(0) @binding(3) var<storage, read> list: array<u32>;
@group(0) @binding(4) var<storage, read_write> parts: array<f32>;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let group = group_index(id, count);
    if group >= job.groups {
        return;
    }
    let pair = group % (job.mode * job.columns);
    let plane = job.first_plane + group / (job.mode * job.columns);
    let left = list[pair / job.columns];
    let right = list[job.mode + pair % job.columns];
    var sum = vec4f(0.0);
    for (var place = first_tile(plane) * TILE + 4u * thread; place < first_tile(plane + 1u) * TILE; place += 4u * THREADS) {
        let product = times(read_bank(place, left), read_bank(place, right));
        sum += product[0] + product[1] + product[2];
    }
    let total = group_sum(thread, sum.xy + sum.zw);
    if thread == 0u {
        parts[pair * job.own.nodes.x + plane] = total.x + total.y;
    }
}
