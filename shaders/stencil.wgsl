// A coarse level's Ax, from its stencil and the differences between neighbours. Two columns share each load of the
// stencil; more would cost occupancy.

//#include apply
//#read blocks 7 STENCIL_LINES
//#include blocks

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let pairs = (job.columns + 1u) / 2u;
    let first = 2u * (group_index(id, count) % pairs);
    let second = min(first + 1u, job.columns - 1u);
    if is_retired(first) && is_retired(second) {
        return;
    }
    let work = task(group_index(id, count), thread, pairs);
    if !work.valid {
        return;
    }
    let u = read_x(work.place, first);
    let v = read_x(work.place, second);
    let row_sum = stored_block(work.place, ROW_SUM);
    var au = u * row_sum;
    var av = v * row_sum;
    for (var slot = 1u; slot <= FORWARD; slot++) {
        let later = place_of(job.own, work.node + neighbour(i32(slot)));
        let earlier = place_of(job.own, work.node - neighbour(i32(slot)));
        let ahead = stored_block(work.place, slot);
        au += (read_x(later, first) - u) * ahead;
        av += (read_x(later, second) - v) * ahead;
        let behind = stored_block(earlier, slot);
        au += behind * (read_x(earlier, first) - u);
        av += behind * (read_x(earlier, second) - v);
    }
    finish(work.place, first, job.scale * u, job.scale * au);
    if second != first {
        finish(work.place, second, job.scale * v, job.scale * av);
    }
}
