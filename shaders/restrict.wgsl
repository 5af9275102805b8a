// The coarse right-hand side, and the first smoothing step from zero.

//#include quad
//#include columns
//#read4 fine 3 job.lines
//#write4 coarse 4 job.lines
//#read4 weights 5 DIM
//#write4 smoothed 6 job.lines
//#include transfer_weights
//#include restriction

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    if is_retired(group_index(id, count) % job.columns) {
        return;
    }
    let work = quad_task(group_index(id, count), thread, job.columns);
    if !work.valid {
        return;
    }
    let b = restricted(job.other, job.factor * opaque(1u, count), work.node, work.part);
    write_coarse(work.place, work.part, b);
    write_smoothed(work.place, work.part, times(job.omega * read_weights(work.place, 0u), b));
}
