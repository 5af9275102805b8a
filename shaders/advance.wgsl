// CG's step: u += αp and r -= αKp.

//#include lattice
//#include columns
//#read direction 3 job.lines
//#read product 4 job.lines
//#write solution 5 job.lines
//#write residual 6 job.lines

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, job.columns);
    if !work.valid || is_retired(work.part) {
        return;
    }
    let alpha = columns[work.part].alpha;
    write_solution(work.place, work.part, read_solution(work.place, work.part) + alpha * read_direction(work.place, work.part));
    write_residual(work.place, work.part, read_residual(work.place, work.part) - alpha * read_product(work.place, work.part));
}
