// Adds the interpolated coarse correction at the free unknowns.

//#read coarse 1 job.other job.lines
//#read weights 2 job.own DIM
//#write fine 3 job.own job.lines

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, job.columns);
    if !work.valid {
        return;
    }
    // Along an axis on which the node is a coarse one, both ends are that node.
    let halve = job.factor - 1u;
    let low = work.node >> halve;
    let high = (work.node + vec3i(halve)) >> halve;
    var sum = vec3f(0.0);
    for (var corner = 0u; corner < (1u << DIM); corner++) {
        sum += read_coarse(select(low, high, (vec3u(corner) & vec3u(1u, 2u, 4u)) != vec3u(0u)), work.part);
    }
    let correction = select(vec3f(0.0), sum / f32(1u << DIM), read_weights(work.node, 0u) > vec3f(0.0));
    write_fine(work.node, work.part, read_fine(work.node, work.part) + correction);
}
