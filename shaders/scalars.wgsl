// CG's scalars, from the partial sums of the product kernel. One workgroup takes one column.

//#include column_state
//#include reduce
@group(0) @binding(1) var<storage, read> partial_sums: array<vec2f>;
@group(0) @binding(2) var<storage, read_write> columns: array<ColumnState>;

const STEP = 0u;

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let column = group_index(id, count);
    if column >= job.groups {
        return;
    }
    var part = vec2f(0.0);
    for (var item = thread; item < job.items; item += THREADS) {
        part += partial_sums[item * job.columns + column];
    }
    let sums = group_sum(thread, select(part, vec2f(0.0), columns[column].retired != 0u));
    if thread != 0u {
        return;
    }
    if job.mode == STEP {
        // An exact line search. An empty or converged column stands still; a negative gain reports a breakdown.
        let alpha = select(0.0, sums.y / max(sums.x, TINY), sums.x > TINY);
        let steps = columns[column].steps;
        columns[column].alpha = alpha;
        columns[column].records[steps % 8u] = vec2f(select(-1.0, alpha * sums.y, sums.x >= -TINY), columns[column].residual);
        columns[column].steps = steps + 1u;
    } else {
        let fit = columns[column].fit;
        columns[column].beta = select(0.0, sums.x / max(fit, TINY), fit > TINY);
        columns[column].fit = sums.x;
        columns[column].residual = sums.y;
    }
}
