// CG's step: u += αp and r -= αKp.

//#include column_state
//#read direction 1 job.own job.lines
//#read product 2 job.own job.lines
//#write solution 3 job.own job.lines
//#write residual 4 job.own job.lines
@group(0) @binding(5) var<storage, read> columns: array<ColumnState>;

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, job.columns);
    if !work.valid {
        return;
    }
    let alpha = columns[work.part].alpha;
    write_solution(work.node, work.part, read_solution(work.node, work.part) + alpha * read_direction(work.node, work.part));
    write_residual(work.node, work.part, read_residual(work.node, work.part) - alpha * read_product(work.node, work.part));
}
