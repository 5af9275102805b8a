// Each cell's xᵀku at unit modulus, summed over the columns. u is `other` with `job.mode` 1, and else x itself.

//#include lattice
//#include columns
//#read x 3 job.lines
//#read other 4 job.lines
//#include element
@group(0) @binding(5) var<storage, read_write> sums: array<f32>;

fn read_other_face(at: vec4u, column: u32) -> Face {
    return Face(read_other(at.x, column), read_other(at.y, column), read_other(at.z, column), read_other(at.w, column));
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, 1u);
    if !work.valid {
        return;
    }
    let low = face_places(work.node);
    let high = face_places(work.node + vec3i(1, 0, 0));
    var sum = 0.0;
    for (var column = 0u; column < opaque(job.columns, count); column++) {
        var u = to_modes(read_face(low, column), read_face(high, column));
        let f = to_forces(u);
        if opaque(job.mode, count) == 1u {
            u = to_modes(read_other_face(low, column), read_other_face(high, column));
        }
        let parts = u.x * f.x + u.y * f.y + u.xy * f.xy + u.z * f.z + u.xz * f.xz + u.yz * f.yz + u.xyz * f.xyz;
        sum += columns[column].weight * (parts.x + parts.y + parts.z);
    }
    sums[work.place - origin(5u)] += sum;
}
