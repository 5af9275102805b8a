// One slot of the next coarse operator, the Galerkin product of a stencil.

//#include lattice
//#read blocks 2 STENCIL_LINES
//#include blocks
//#write coarse 3 STENCIL_LINES

// A fine node's row times the shape function of the coarse node that lies `goal` from it.
fn row_times_hat(node: vec3i, goal: vec3i) -> mat3x3f {
    let radius = vec3i(job.factor) - 1;
    let low = max(goal - radius, vec3i(-1));
    let high = min(goal + radius, vec3i(1));
    var sum = mat3x3f();
    for (var i = low.x; i <= high.x; i++) {
        for (var j = low.y; j <= high.y; j++) {
            for (var k = low.z; k <= high.z; k++) {
                let slot = select(3 * i + j, 9 * i + 3 * j + k, DIM == 3u);
                sum += hat(job.factor, vec3i(i, j, k) - goal) * block(job.other, node, slot);
            }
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
    let goal = select(neighbour(i32(min(work.part, FORWARD))), vec3i(0), work.part == ROW_SUM) * vec3i(job.factor);
    // The fine nodes under this node's shape function that have a neighbour under the other's.
    let radius = vec3i(job.factor) - 1;
    let low = max(-radius, goal - radius - 1);
    let high = min(radius, goal + radius + 1);
    var sum = mat3x3f();
    for (var i = low.x; i <= high.x; i++) {
        for (var j = low.y; j <= high.y; j++) {
            for (var k = low.z; k <= high.z; k++) {
                let offset = vec3i(i, j, k);
                if !contains(job.other, centre + offset) {
                    continue;
                }
                // Interpolation keeps constants, so row sums are simply restricted.
                if work.part == ROW_SUM {
                    sum += hat(job.factor, offset) * stored_block(place_of(job.other, centre + offset), ROW_SUM);
                } else {
                    sum += hat(job.factor, offset) * row_times_hat(centre + offset, goal - offset);
                }
            }
        }
    }
    write_coarse(work.place, work.part * DIM, sum[0]);
    write_coarse(work.place, work.part * DIM + 1u, sum[1]);
    if DIM == 3u {
        write_coarse(work.place, work.part * DIM + 2u, sum[2]);
    }
}
