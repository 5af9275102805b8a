// The first smoothing step, from zero.

//#read rhs 1 job.own job.lines
//#read weights 2 job.own DIM
//#write result 3 job.own job.lines

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, job.columns);
    if !work.valid {
        return;
    }
    write_result(work.node, work.part, job.omega * read_weights(work.node, 0u) * read_rhs(work.node, work.part));
}
