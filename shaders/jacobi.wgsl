// A coarse level's first smoothing step, from zero.

//#include lattice
//#include columns
//#read rhs 3 job.lines
//#read weights 4 DIM
//#write result 5 job.lines

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, job.columns);
    if !work.valid || is_retired(work.part) {
        return;
    }
    write_result(work.place, work.part, job.omega * read_weights(work.place, 0u) * read_rhs(work.place, work.part));
}
