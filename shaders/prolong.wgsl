// Adds the interpolated coarse correction at the free unknowns. With `job.mode` 1 it is added to ωWb, in place of
// what the vector holds.

//#include quad
//#include columns
//#read4 coarse 3 job.lines
//#read4 weights 4 DIM
//#write4 fine 5 job.lines
//#read4 rhs 6 job.lines
//#include transfer_weights
//#include interpolation

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    if is_retired(group_index(id, count) % job.columns) {
        return;
    }
    let work = quad_task(group_index(id, count), thread, job.columns);
    if !work.valid {
        return;
    }
    let correction = interpolated(job.other, job.factor * opaque(1u, count), work.node, work.part);
    let w = read_weights(work.place, 0u);
    var value = where_free(correction, w);
    if opaque(job.mode, count) == 1u {
        value += times(job.omega * w, read_rhs(work.place, work.part));
    } else {
        value += read_fine(work.place, work.part);
    }
    write_fine(work.place, work.part, value);
}
