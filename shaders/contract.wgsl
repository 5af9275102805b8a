// Each cell's xᵀku at unit modulus, summed over the columns. u is `other` with `job.mode` 1, and else x itself.

//#include column_state
//#read x 1 job.own job.lines
//#read other 4 job.own job.lines
//#include element
@group(0) @binding(2) var<storage, read_write> sums: array<f32>;
@group(0) @binding(3) var<storage, read> columns: array<ColumnState>;

fn read_other_face(node: vec3i, column: u32) -> Face {
    let near = read_other(node, column);
    let next = read_other(node + vec3i(0, 1, 0), column);
    if DIM == 2u {
        return Face(near, next, near, next);
    }
    return Face(near, next, read_other(node + vec3i(0, 0, 1), column), read_other(node + vec3i(0, 1, 1), column));
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, 1u);
    if !work.valid {
        return;
    }
    var sum = 0.0;
    for (var column = 0u; column < job.columns; column++) {
        var u = to_modes(read_face(work.node, column), read_face(work.node + vec3i(1, 0, 0), column));
        let f = to_forces(u);
        if job.mode == 1u {
            u = to_modes(read_other_face(work.node, column), read_other_face(work.node + vec3i(1, 0, 0), column));
        }
        let parts = u.x * f.x + u.y * f.y + u.xy * f.xy + u.z * f.z + u.xz * f.xz + u.yz * f.yz + u.xyz * f.xyz;
        sum += columns[column].weight * (parts.x + parts.y + parts.z);
    }
    sums[index(job.own, 1u, 0u, work.node) - origin(2u)] += sum;
}
