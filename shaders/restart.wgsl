// Sets the first direction: with `job.mode` 0 each column's own solution, and else a combination of so many solutions.

//#include quad
//#read4 solution 2 job.lines
//#write4 direction 3 job.lines
@group(0) @binding(4) var<storage, read> factors: array<f32>;

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = quad_task(group_index(id, count), thread, job.columns);
    if !work.valid {
        return;
    }
    var sum = Quad();
    let sources = opaque(job.mode, count);
    if sources == 0u {
        sum = read_solution(work.place, work.part);
    }
    for (var column = 0u; column < sources; column++) {
        sum += factors[work.part * job.mode + column] * read_solution(work.place, column);
    }
    write_direction(work.place, work.part, sum);
}
