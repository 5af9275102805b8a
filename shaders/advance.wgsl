// CG's step: u += αp and r -= αKp.

//#include quad
//#include columns
//#read4 direction 3 job.lines
//#read4 product 4 job.lines
//#write4 solution 5 job.lines
//#write4 residual 6 job.lines

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    // A column that has just converged still takes this step; one that had stands still.
    let alpha = columns[group_index(id, count) % job.columns].alpha;
    if alpha == 0.0 {
        return;
    }
    let work = quad_task(group_index(id, count), thread, job.columns);
    if !work.valid {
        return;
    }
    write_solution(work.place, work.part, read_solution(work.place, work.part) + alpha * read_direction(work.place, work.part));
    write_residual(work.place, work.part, read_residual(work.place, work.part) - alpha * read_product(work.place, work.part));
}
