// A coarse smoother's diagonal: Gershgorin's bound on the operator scaled to a unit diagonal, scaled back.

//#include lattice
//#read blocks 2 STENCIL_LINES
//#include blocks
//#write weights 3 DIM

fn scale(node: vec3i) -> vec3f {
    let own = stored_block(place_of(job.own, node), 0u);
    return reciprocal(sqrt(max(vec3f(own[0].x, own[1].y, own[2].z), vec3f(0.0))));
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, 1u);
    if !work.valid {
        return;
    }
    var sum = vec3f(0.0);
    for (var slot = -i32(FORWARD); slot <= i32(FORWARD); slot++) {
        let entries = block(job.own, work.node, slot);
        sum += scale(work.node + neighbour(slot)) * mat3x3f(abs(entries[0]), abs(entries[1]), abs(entries[2]));
    }
    write_weights(work.place, 0u, scale(work.node) * reciprocal(sum));
}
