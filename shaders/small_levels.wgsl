// The cycle on all small levels in one dispatch. A workgroup takes one column through a list of steps, from the residual
// of the last large level, which is the parent, to the correction of its vector.

//#include lattice
//#include columns
//#read residual 3 job.lines
//#write corrected 4 job.lines
//#read parent_weights 5 DIM
// The small levels' stencils and weights, then the inverse coarsest factor and the word of each of its unknowns.
@group(0) @binding(6) var<storage, read> operators: array<f32>;
// Their vectors, `job.mode` words for each column.
@group(0) @binding(7) var<storage, read_write> vectors: array<f32>;
@group(0) @binding(8) var<storage, read> program: array<Instruction>;
//#include blocks
//#include restriction
//#include interpolation

struct Instruction {
    own: Lattice,
    other: Lattice,
    factor: vec3u,
    kind: u32,
    // The places to write, or the unknowns to solve for.
    count: u32,
    // Where the fields start.
    blocks: u32,
    weights: u32,
    rhs: u32,
    source: u32,
    result: u32,
    omega: f32,
    scale: f32,
}

const RESTRICT = 0u;
const RESIDUAL = 1u;
const SMOOTH = 2u;
const PROLONG = 3u;
const SOLVE = 4u;
// In place of the start of a vector.
const PARENT = 0xffffffffu;
const THREADS = 256u;
const MOST_UNKNOWNS = 800u;

var<private> now: Instruction;
var<workgroup> operand: array<f32, MOST_UNKNOWNS>;
var<workgroup> halfway: array<f32, MOST_UNKNOWNS>;

fn read_operators(at: u32) -> vec3f {
    return vec3f(operators[at], operators[at + TILE], select(0.0, operators[at + (DIM - 1u) * TILE], DIM == 3u));
}

fn read_blocks(place: u32, triple: u32) -> vec3f {
    return read_operators(now.blocks + index(STENCIL_LINES, triple * DIM, place));
}

fn load(start: u32, place: u32, column: u32) -> vec3f {
    let at = column * job.mode + start + index(DIM, 0u, place);
    return vec3f(vectors[at], vectors[at + TILE], select(0.0, vectors[at + (DIM - 1u) * TILE], DIM == 3u));
}

fn store(start: u32, place: u32, column: u32, value: vec3f) {
    let at = column * job.mode + start + index(DIM, 0u, place);
    vectors[at] = value.x;
    vectors[at + TILE] = value.y;
    if DIM == 3u {
        vectors[at + 2u * TILE] = value.z;
    }
}

fn read_fine(place: u32, column: u32) -> vec3f {
    if now.source == PARENT {
        return read_residual(place, column);
    }
    return load(now.source, place, column);
}

fn read_coarse(place: u32, column: u32) -> vec3f {
    return load(now.source, place, column);
}

fn product(work: Task, column: u32, own: vec3f) -> vec3f {
    var sum = own * stored_block(work.place, ROW_SUM);
    for (var slot = 1u; slot <= FORWARD; slot++) {
        let later = place_of(now.own, work.node + neighbour(i32(slot)));
        let earlier = place_of(now.own, work.node - neighbour(i32(slot)));
        sum += (load(now.source, later, column) - own) * stored_block(work.place, slot);
        sum += stored_block(earlier, slot) * (load(now.source, earlier, column) - own);
    }
    return sum;
}

fn step_at(work: Task, column: u32) {
    if now.result == PARENT {
        let free = read_parent_weights(work.place, 0u) > vec3f(0.0);
        let correction = select(vec3f(0.0), interpolated(now.other, now.factor, work.node, column), free);
        write_corrected(work.place, column, read_corrected(work.place, column) + correction);
        return;
    }
    let w = read_operators(now.weights + index(DIM, 0u, work.place));
    var value: vec3f;
    if now.kind == RESTRICT {
        let b = restricted(now.other, now.factor, work.node, column);
        store(now.rhs, work.place, column, b);
        value = now.omega * w * b;
    } else if now.kind == PROLONG {
        let correction = select(vec3f(0.0), interpolated(now.other, now.factor, work.node, column), w > vec3f(0.0));
        value = load(now.result, work.place, column) + correction;
    } else {
        let own = load(now.source, work.place, column);
        value = select(vec3f(0.0), load(now.rhs, work.place, column) - now.scale * product(work, column, own), w > vec3f(0.0));
        if now.kind == SMOOTH {
            value = now.scale * own + now.omega * w * value;
        }
    }
    store(now.result, work.place, column, value);
}

// As `coarsest.wgsl`, but down the columns of the inverse, so that the invocations read side by side.
fn solve(thread: u32, column: u32) {
    let words = now.blocks + now.count * now.count;
    for (var row = thread; row < now.count; row += THREADS) {
        operand[row] = vectors[column * job.mode + now.rhs + u32(operators[words + row])];
    }
    workgroupBarrier();
    for (var row = thread; row < now.count; row += THREADS) {
        var sum = 0.0;
        for (var other = 0u; other <= row; other++) {
            sum += operators[now.blocks + other * now.count + row] * operand[other];
        }
        halfway[row] = sum;
    }
    workgroupBarrier();
    for (var row = thread; row < now.count; row += THREADS) {
        var sum = 0.0;
        for (var other = now.count; other > row; other--) {
            sum += operators[now.blocks + (other - 1u) * now.count + row] * halfway[other - 1u];
        }
        vectors[column * job.mode + now.result + u32(operators[words + row])] = sum;
    }
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let column = group_index(id, count);
    if column >= job.groups || is_retired(column) {
        return;
    }
    for (var number = 0u; number < job.items; number++) {
        now = program[number];
        if program[number].kind == SOLVE {
            solve(thread, column);
        } else {
            for (var place = thread; place < now.count; place += THREADS) {
                let work = task_at(now.own, place);
                if work.valid {
                    step_at(work, column);
                }
            }
        }
        storageBarrier();
    }
}
