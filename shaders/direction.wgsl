// CG's next direction: p = z + βp.

//#include quad
//#include columns
//#read4 smoothed 3 job.lines
//#write4 direction 4 job.lines

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    if is_retired(group_index(id, count) % job.columns) {
        return;
    }
    let work = quad_task(group_index(id, count), thread, job.columns);
    if !work.valid {
        return;
    }
    let old = columns[work.part].beta * read_direction(work.place, work.part);
    write_direction(work.place, work.part, read_smoothed(work.place, work.part) + old);
}
