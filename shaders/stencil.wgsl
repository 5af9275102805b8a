// A coarse level's Ax, from its stencil and the differences between neighbours. Two columns share each load of the
// stencil; more would cost occupancy.

//#include apply
//#read blocks 5 job.own STENCIL_LINES
//#include blocks

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, (job.columns + 1u) / 2u);
    if !work.valid {
        return;
    }
    let node = work.node;
    let first = 2u * work.part;
    let second = min(first + 1u, job.columns - 1u);
    let u = read_x(node, first);
    let v = read_x(node, second);
    let row_sum = stored_block(node, ROW_SUM);
    var au = u * row_sum;
    var av = v * row_sum;
    for (var slot = 1u; slot <= FORWARD; slot++) {
        let offset = neighbour(i32(slot));
        let ahead = stored_block(node, slot);
        au += (read_x(node + offset, first) - u) * ahead;
        av += (read_x(node + offset, second) - v) * ahead;
        let behind = stored_block(node - offset, slot);
        au += behind * (read_x(node - offset, first) - u);
        av += behind * (read_x(node - offset, second) - v);
    }
    finish(node, first, u, au);
    if second != first {
        finish(node, second, v, av);
    }
}
