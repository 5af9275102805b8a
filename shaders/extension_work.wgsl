// The work of b on a block of extensions. A workgroup takes one plane, one extension and one column.

//#include lattice
//#include reduce
//#read rhs 2 job.lines
//#read extensions 3 job.lines
@group(0) @binding(4) var<storage, read_write> parts: array<f32>;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let group = group_index(id, count);
    if group >= job.groups {
        return;
    }
    let column = group % job.columns;
    let own = group / job.columns % job.extensions.y;
    let plane = job.first_plane + group / (job.columns * job.extensions.y);
    var sum = 0.0;
    for (var place = first_tile(plane) * TILE + thread; place < first_tile(plane + 1u) * TILE; place += THREADS) {
        sum += dot(read_rhs(place, column), read_extensions(place, own));
    }
    let total = group_sum(thread, vec2f(sum, 0.0));
    if thread == 0u {
        parts[(column * job.extensions.z + job.extensions.x + own) * job.own.nodes.x + plane] = total.x;
    }
}
