// CG's next direction: p = z + βp.

//#include column_state
//#read smoothed 1 job.own job.lines
//#write direction 2 job.own job.lines
@group(0) @binding(3) var<storage, read> columns: array<ColumnState>;

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, job.columns);
    if !work.valid {
        return;
    }
    let old = columns[work.part].beta * read_direction(work.node, work.part);
    write_direction(work.node, work.part, read_smoothed(work.node, work.part) + old);
}
