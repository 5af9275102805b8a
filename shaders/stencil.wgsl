// A residual or a smoothing step on a coarse level, as `job.mode` says.

//#include quad
//#include columns
//#read4 x 3 job.lines
//#read4 rhs 4 job.lines
//#read4 weights 5 DIM
//#write4 result 6 job.lines
//#read4 blocks 7 STENCIL_LINES
//#include coarse_product

fn finish(mode: u32, place: u32, column: u32, x: Quad, ax: Quad, w: Quad) {
    write_result(place, column, relaxed(mode, job.scale * x, job.scale * ax, read_rhs(place, column), w, job.omega));
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let pair = pair_of(group_index(id, count));
    if is_retired(pair.x) && is_retired(pair.y) {
        return;
    }
    let work = quad_task(group_index(id, count), thread, pair_count());
    if !work.valid {
        return;
    }
    let own = read_pair(work.place, pair);
    let sum = product(job.own, work, pair, own);
    let w = read_weights(work.place, 0u);
    let mode = opaque(job.mode, count);
    finish(mode, work.place, pair.x, own.first, sum.first, w);
    if pair.y != pair.x {
        finish(mode, work.place, pair.y, own.second, sum.second, w);
    }
}
