// The cycle on all small levels in one dispatch. A workgroup takes two columns through a list of steps, from the residual
// of the last large level, which is the parent, to the correction of its vector.

//#include quad
//#include columns
//#read4 residual 3 job.lines
//#write4 corrected 4 job.lines
//#read4 parent_weights 5 DIM
// The small levels' stencils and weights, then the inverse coarsest factor and the row in it of each word of a vector.
@group(0) @binding(6) var<storage, read> operators: array<vec4f>;
// Their vectors, `job.mode` words for each column. Invocations read what others wrote, which under Vulkan takes
// coherence as well as a barrier.
@coherent @group(0) @binding(7) var<storage, read_write> vectors: array<vec4f>;
@group(0) @binding(8) var<storage, read> program: array<Instruction>;
//#include coarse_product
//#include transfer_weights
//#include restriction
//#include interpolation
//#include triangular_product

struct Instruction {
    own: Lattice,
    other: Lattice,
    factor: vec3u,
    kind: u32,
    // The places to write.
    count: u32,
    // Where the fields start. A solve has the inverse in `blocks`, the rows in `weights` and their number in `source`.
    blocks: u32,
    weights: u32,
    rhs: u32,
    source: u32,
    result: u32,
    omega: f32,
    scale: f32,
}

const RESTRICT = 0u;
const PROLONG = 3u;
const SOLVE = 4u;
// In place of the start of a vector.
const PARENT = 0xffffffffu;
const THREADS = 128u;

var<private> now: Instruction;
var<workgroup> operand: array<vec2f, 2u * MOST_UNKNOWNS>;

fn read_operators(word: u32) -> Quad {
    let at = word / 4u;
    var value = Quad(operators[at], operators[at + TILE / 4u], vec4f());
    if DIM == 3u {
        value[2] = operators[at + TILE / 2u];
    }
    return value;
}

fn read_blocks(place: u32, triple: u32) -> Quad {
    return read_operators(now.blocks + index(STENCIL_LINES, triple * DIM, place));
}

fn read_weights(place: u32) -> Quad {
    return read_operators(now.weights + index(DIM, 0u, place));
}

fn inverse_block(number: u32) -> mat4x4f {
    let at = now.blocks / 4u + 4u * number;
    return mat4x4f(operators[at], operators[at + 1u], operators[at + 2u], operators[at + 3u]);
}

fn load(start: u32, place: u32, column: u32) -> Quad {
    let at = (column * job.mode + start + index(DIM, 0u, place)) / 4u;
    var value = Quad(vectors[at], vectors[at + TILE / 4u], vec4f());
    if DIM == 3u {
        value[2] = vectors[at + TILE / 2u];
    }
    return value;
}

fn store(start: u32, place: u32, column: u32, value: Quad) {
    let at = (column * job.mode + start + index(DIM, 0u, place)) / 4u;
    vectors[at] = value[0];
    vectors[at + TILE / 4u] = value[1];
    if DIM == 3u {
        vectors[at + TILE / 2u] = value[2];
    }
}

fn read_x(place: u32, column: u32) -> Quad {
    return load(now.source, place, column);
}

fn read_coarse(place: u32, column: u32) -> Quad {
    return read_x(place, column);
}

fn read_fine(place: u32, column: u32) -> Quad {
    if now.source == PARENT {
        return read_residual(place, column);
    }
    return read_x(place, column);
}

fn transfer(work: Task, column: u32) {
    if now.kind == RESTRICT {
        let b = restricted(now.other, now.factor, work.node, column);
        store(now.rhs, work.place, column, b);
        store(now.result, work.place, column, times(now.omega * read_weights(work.place), b));
        return;
    }
    let correction = interpolated(now.other, now.factor, work.node, column);
    if now.result == PARENT {
        let free = where_free(correction, read_parent_weights(work.place, 0u));
        write_corrected(work.place, column, read_corrected(work.place, column) + free);
    } else {
        let free = where_free(correction, read_weights(work.place));
        store(now.result, work.place, column, load(now.result, work.place, column) + free);
    }
}

fn finish(place: u32, column: u32, x: Quad, ax: Quad, w: Quad) {
    store(now.result, place, column, relaxed(now.kind, now.scale * x, now.scale * ax, load(now.rhs, place, column), w, now.omega));
}

fn relax(work: Task, pair: vec2u) {
    let own = read_pair(work.place, pair);
    let sum = product(now.own, work, pair, own);
    let w = read_weights(work.place);
    finish(work.place, pair.x, own.first, sum.first, w);
    finish(work.place, pair.y, own.second, sum.second, w);
}

// A word that is no unknown has a row past the last.
fn give(row: u32, value: vec2f) {
    if row < now.source {
        operand[row] = value;
    }
}

fn take(row: u32) -> vec2f {
    return select(vec2f(), operand[min(row, now.source - 1u)], row < now.source);
}

// From one half of `operand` to the other.
fn multiply(thread: u32, is_transposed: bool) {
    let blocks = (now.source + 3u) / 4u;
    for (var own = thread; own < blocks; own += THREADS) {
        let sum = triangular_product(select(0u, MOST_UNKNOWNS, is_transposed), own, 0u, 1u, blocks, is_transposed);
        let at = select(MOST_UNKNOWNS, 0u, is_transposed) + 4u * own;
        operand[at] = sum[0];
        operand[at + 1u] = sum[1];
        operand[at + 2u] = sum[2];
        operand[at + 3u] = sum[3];
    }
    workgroupBarrier();
}

fn solve(thread: u32, pair: vec2u) {
    if thread < (4u - now.source % 4u) % 4u {
        operand[now.source + thread] = vec2f();
    }
    for (var word = 4u * thread; word < DIM * now.count; word += 4u * THREADS) {
        let rows = vec4u(operators[(now.weights + word) / 4u]);
        let at = (pair * job.mode + now.rhs + word) / 4u;
        let values = transpose(mat2x4f(vectors[at.x], vectors[at.y]));
        give(rows.x, values[0]);
        give(rows.y, values[1]);
        give(rows.z, values[2]);
        give(rows.w, values[3]);
    }
    workgroupBarrier();
    multiply(thread, false);
    multiply(thread, true);
    for (var word = 4u * thread; word < DIM * now.count; word += 4u * THREADS) {
        let rows = vec4u(operators[(now.weights + word) / 4u]);
        let at = (pair * job.mode + now.result + word) / 4u;
        let values = transpose(mat4x2f(take(rows.x), take(rows.y), take(rows.z), take(rows.w)));
        vectors[at.x] = values[0];
        vectors[at.y] = values[1];
    }
    workgroupBarrier();
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let pair = pair_of(group_index(id, count));
    if group_index(id, count) >= job.groups || (is_retired(pair.x) && is_retired(pair.y)) {
        return;
    }
    for (var number = 0u; number < opaque(job.items, count); number++) {
        now = program[number];
        // Each kind has a loop of its own, because a software adapter goes through every branch that a loop holds.
        let is_transfer = now.kind == RESTRICT || now.kind == PROLONG;
        for (var place = 4u * thread; is_transfer && place < now.count; place += 4u * THREADS) {
            let work = task_at(now.own, place);
            for (var column = pair.x; work.valid && column <= pair.y; column++) {
                transfer(work, column);
            }
        }
        for (var place = 4u * thread; !is_transfer && now.kind != SOLVE && place < now.count; place += 4u * THREADS) {
            let work = task_at(now.own, place);
            if work.valid {
                relax(work, pair);
            }
        }
        if program[number].kind == SOLVE {
            solve(thread, pair);
        }
        storageBarrier();
    }
}
