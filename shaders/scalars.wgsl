// CG's scalars and the test for convergence, from the partial sums of the product kernel. One workgroup takes one column.

//#include column_state
//#include reduce
@group(0) @binding(1) var<storage, read> partial_sums: array<vec2f>;
@group(0) @binding(2) var<storage, read_write> columns: array<ColumnState>;
// Each column's latest gains in energy, in a ring.
@group(0) @binding(3) var<storage, read_write> gains: array<f32>;

const STEP = 0u;
const CONJUGATE = 1u;
const WHOLE = 3u;
const GAINS = 128u;

// The error some iterations ago is the sum of all gains since.
fn has_converged(column: u32, state: ColumnState) -> bool {
    let count = state.iterations;
    let delay = clamp(min(count / 4u, 8u + count / 12u), state.least_delay, GAINS);
    var error = 0.0;
    for (var iteration = count - min(delay, count); iteration < count; iteration++) {
        error += gains[column * GAINS + iteration % GAINS];
    }
    return state.residual <= state.least_residual || (count >= delay && error <= state.share * state.energy + state.error);
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let column = group_index(id, count);
    if column >= job.groups {
        return;
    }
    var state = columns[column];
    var part = vec2f(0.0);
    for (var item = thread; item < select(0u, job.items, state.status == RUNNING); item += THREADS) {
        part += partial_sums[item * job.columns + column];
    }
    // Every thread has read the state before the first writes it.
    storageBarrier();
    let sums = group_sum(thread, part);
    if thread != 0u {
        return;
    }
    if state.status != RUNNING {
        state.alpha = 0.0;
    } else if job.mode == CONJUGATE {
        state.beta = select(0.0, sums.x / max(state.fit, TINY), state.fit > TINY);
        state.fit = sums.x;
        state.residual = sums.y;
    } else if job.mode == WHOLE {
        state.alpha = 1.0;
        state.first_energy = 2.0 * sums.y - sums.x;
        state.error += state.share * abs(sums.x);
    } else {
        // An exact line search, in which an empty column stands still.
        let alpha = select(0.0, sums.y / max(sums.x, TINY), sums.x > TINY);
        let gain = alpha * sums.y;
        let is_sound = sums.x >= -TINY && gain < 3.4e38;
        state.alpha = select(0.0, alpha, is_sound);
        state.energy += select(0.0, gain, is_sound);
        if job.mode == STEP {
            gains[column * GAINS + state.iterations % GAINS] = gain;
            state.iterations += 1u;
            state.status = select(BROKE_DOWN, select(RUNNING, CONVERGED, has_converged(column, state)), is_sound);
        }
    }
    columns[column] = state;
}
