// Adds a block of extensions to a vector, each times its entry in the column's row of `amplitudes`.

//#include quad
//#read4 extensions 2 job.lines
//#write4 vector 3 job.lines
@group(0) @binding(4) var<storage, read> amplitudes: array<f32>;

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = quad_task(group_index(id, count), thread, job.columns);
    if !work.valid {
        return;
    }
    var sum = read_vector(work.place, work.part);
    for (var own = 0u; own < opaque(job.extensions.y, count); own++) {
        sum += amplitudes[work.part * job.extensions.z + job.extensions.x + own] * read_extensions(work.place, own);
    }
    write_vector(work.place, work.part, sum);
}
