// A coarse level's Ax at four nodes, from the stencil in `blocks` and the differences between neighbours in `x`. Two
// columns share each load of the stencil; more would cost occupancy.

struct Pair {
    first: Quad,
    second: Quad,
}

const RESIDUAL = 1u;

// The four nodes that end one short of `own`'s last, or that start one past its first.
fn shifted_back(previous: Quad, own: Quad) -> Quad {
    return Quad(vec4f(previous[0].w, own[0].xyz), vec4f(previous[1].w, own[1].xyz), vec4f(previous[2].w, own[2].xyz));
}

fn shifted_on(own: Quad, next: Quad) -> Quad {
    return Quad(vec4f(own[0].yzw, next[0].x), vec4f(own[1].yzw, next[1].x), vec4f(own[2].yzw, next[2].x));
}

fn row_places(lattice: Lattice, node: vec3i) -> vec3u {
    return vec3u(place_of(lattice, node - 4 * ALONG), place_of(lattice, node), place_of(lattice, node + 4 * ALONG));
}

fn read_pair(place: u32, pair: vec2u) -> Pair {
    return Pair(read_x(place, pair.x), read_x(place, pair.y));
}

// From the own nodes to those that lie `step` along the row at `at`, which holds `level` beside them.
fn difference(at: vec3u, step: i32, pair: vec2u, level: Pair, own: Pair) -> Pair {
    var other = level;
    if step < 0 {
        let previous = read_pair(at.x, pair);
        other = Pair(shifted_back(previous.first, level.first), shifted_back(previous.second, level.second));
    } else if step > 0 {
        let next = read_pair(at.z, pair);
        other = Pair(shifted_on(level.first, next.first), shifted_on(level.second, next.second));
    }
    return Pair(other.first - own.first, other.second - own.second);
}

fn dot_axes(a: Quad, b: Quad) -> vec4f {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

// Adds the nodes' own blocks in a slot, times `by`.
fn add_own(sum: Pair, place: u32, slot: u32, by: Pair) -> Pair {
    let x = read_blocks(place, slot * DIM);
    let y = read_blocks(place, slot * DIM + 1u);
    var z = Quad();
    if DIM == 3u {
        z = read_blocks(place, slot * DIM + 2u);
    }
    return Pair(
        sum.first + Quad(dot_axes(x, by.first), dot_axes(y, by.first), dot_axes(z, by.first)),
        sum.second + Quad(dot_axes(x, by.second), dot_axes(y, by.second), dot_axes(z, by.second)),
    );
}

// One row of the blocks of the nodes that lie `step` along the row at `at`.
fn earlier_row(at: vec3u, step: i32, triple: u32) -> Quad {
    let level = read_blocks(at.y, triple);
    if step < 0 {
        return shifted_back(read_blocks(at.x, triple), level);
    }
    if step > 0 {
        return shifted_on(level, read_blocks(at.z, triple));
    }
    return level;
}

fn add_row(sum: Pair, row: Quad, first: vec4f, second: vec4f) -> Pair {
    return Pair(sum.first + times(row, Quad(first, first, first)), sum.second + times(row, Quad(second, second, second)));
}

// Adds the blocks toward earlier neighbours, which those store transposed.
fn add_earlier(sum: Pair, at: vec3u, step: i32, slot: u32, by: Pair) -> Pair {
    var total = add_row(sum, earlier_row(at, step, slot * DIM), by.first[0], by.second[0]);
    total = add_row(total, earlier_row(at, step, slot * DIM + 1u), by.first[1], by.second[1]);
    if DIM == 3u {
        total = add_row(total, earlier_row(at, step, slot * DIM + 2u), by.first[2], by.second[2]);
    }
    return total;
}

fn product(lattice: Lattice, work: Task, pair: vec2u, own: Pair) -> Pair {
    var at = row_places(lattice, work.node);
    var sum = add_own(Pair(), work.place, ROW_SUM, own);
    sum = add_own(sum, work.place, 1u, difference(at, 1, pair, own, own));
    sum = add_earlier(sum, at, -1, 1u, difference(at, -1, pair, own, own));
    // The slots toward each other row come in threes. Each difference is taken just before its use, to spare registers.
    for (var slot = 3u; slot < FORWARD; slot += 3u) {
        at = row_places(lattice, work.node + neighbour(i32(slot)));
        var level = read_pair(at.y, pair);
        sum = add_own(sum, work.place, slot - 1u, difference(at, -1, pair, level, own));
        sum = add_own(sum, work.place, slot, difference(at, 0, pair, level, own));
        sum = add_own(sum, work.place, slot + 1u, difference(at, 1, pair, level, own));
        at = row_places(lattice, work.node - neighbour(i32(slot)));
        level = read_pair(at.y, pair);
        sum = add_earlier(sum, at, 1, slot - 1u, difference(at, 1, pair, level, own));
        sum = add_earlier(sum, at, 0, slot, difference(at, 0, pair, level, own));
        sum = add_earlier(sum, at, -1, slot + 1u, difference(at, -1, pair, level, own));
    }
    return sum;
}

// The residual of x, or else a smoothing step from it.
fn relaxed(kind: u32, x: Quad, ax: Quad, b: Quad, w: Quad, omega: f32) -> Quad {
    let residual = where_free(b - ax, w);
    if kind == RESIDUAL {
        return residual;
    }
    return x + times(omega * w, residual);
}
