// One slot of the next coarse operator, the Galerkin product of a stencil.

//#include lattice
//#read blocks 2 STENCIL_LINES
//#include blocks
//#write coarse 3 STENCIL_LINES

// A fine node's row times the shape function of the coarse node that lies at `goal`.
fn row_times_hat(node: vec3i, goal: vec3i) -> mat3x3f {
    var sum = mat3x3f();
    for (var slot = -i32(FORWARD); slot <= i32(FORWARD); slot++) {
        let weight = hat(job.factor, node + neighbour(slot) - goal);
        if weight > 0.0 {
            sum += weight * block(job.other, node, slot);
        }
    }
    return sum;
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, FORWARD + 2u);
    if !work.valid {
        return;
    }
    let centre = work.node * vec3i(job.factor);
    let goal = centre + neighbour(i32(min(work.part, FORWARD))) * vec3i(job.factor);
    var sum = mat3x3f();
    for (var slot = -i32(FORWARD); slot <= i32(FORWARD); slot++) {
        let node = centre + neighbour(slot);
        let weight = hat(job.factor, neighbour(slot));
        if weight > 0.0 && contains(job.other, node) {
            // Interpolation keeps constants, so row sums are simply restricted.
            if work.part == ROW_SUM {
                sum += weight * stored_block(place_of(job.other, node), ROW_SUM);
            } else {
                sum += weight * row_times_hat(node, goal);
            }
        }
    }
    write_coarse(work.place, work.part * DIM, sum[0]);
    write_coarse(work.place, work.part * DIM + 1u, sum[1]);
    if DIM == 3u {
        write_coarse(work.place, work.part * DIM + 2u, sum[2]);
    }
}
