// Starts a solve from zero. With `job.mode` 1 the old solution becomes the first direction.

//#include lattice
//#write solution 2 job.lines
//#write direction 3 job.lines

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, job.columns);
    if !work.valid {
        return;
    }
    write_direction(work.place, work.part, select(vec3f(0.0), read_solution(work.place, work.part), job.mode == 1u));
    write_solution(work.place, work.part, vec3f(0.0));
}
