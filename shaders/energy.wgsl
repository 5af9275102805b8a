// Element energies at unit modulus, summed over the columns.

//#include column_state
//#read x 1 job.own job.lines
//#include element
@group(0) @binding(2) var<storage, read_write> energies: array<f32>;
@group(0) @binding(3) var<storage, read> columns: array<ColumnState>;

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, 1u);
    if !work.valid {
        return;
    }
    var sum = 0.0;
    for (var column = 0u; column < job.columns; column++) {
        let u = to_modes(read_face(work.node, column), read_face(work.node + vec3i(1, 0, 0), column));
        let f = to_forces(u);
        let parts = u.x * f.x + u.y * f.y + u.xy * f.xy + u.z * f.z + u.xz * f.xz + u.yz * f.yz + u.xyz * f.xyz;
        sum += columns[column].weight * (parts.x + parts.y + parts.z);
    }
    energies[index(job.own, 1u, 0u, work.node) - origin(2u)] += sum;
}
