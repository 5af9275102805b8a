// Adds the interpolated coarse correction at the free unknowns. With `job.mode` 1 it is added to ωWb, in place of
// what the vector holds.

//#include lattice
//#include columns
//#read coarse 3 job.lines
//#read weights 4 DIM
//#write fine 5 job.lines
//#read rhs 6 job.lines

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, job.columns);
    if !work.valid || is_retired(work.part) {
        return;
    }
    // Along an axis on which the node is a coarse one, both ends are that node.
    let halve = job.factor - 1u;
    let low = work.node >> halve;
    let high = (work.node + vec3i(halve)) >> halve;
    var sum = vec3f(0.0);
    for (var corner = 0u; corner < (1u << DIM); corner++) {
        let node = select(low, high, (vec3u(corner) & vec3u(1u, 2u, 4u)) != vec3u(0u));
        sum += read_coarse(place_of(job.other, node), work.part);
    }
    let w = read_weights(work.place, 0u);
    var value = select(vec3f(0.0), sum / f32(1u << DIM), w > vec3f(0.0));
    if job.mode == 1u {
        value += job.omega * w * read_rhs(work.place, work.part);
    } else {
        value += read_fine(work.place, work.part);
    }
    write_fine(work.place, work.part, value);
}
