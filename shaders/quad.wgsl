// Most kernels of an iteration take four nodes of a row at once, which lie side by side in memory. One load then moves
// 16 bytes, and one look-up serves all four.

//#include lattice

// A column for each axis, and a row for each node.
alias Quad = mat3x4f;

// One step along a row.
const ALONG = vec3i(0, 3 - i32(DIM), i32(DIM) - 2);

fn quad_task(group: u32, thread: u32, parts: u32) -> Task {
    return spanning_task(group, thread, parts, 4u);
}

fn times(a: Quad, b: Quad) -> Quad {
    return Quad(a[0] * b[0], a[1] * b[1], a[2] * b[2]);
}

// Zero at the unknowns whose smoother's weight is zero: those that are fixed, or lie past the end of a row.
fn where_free(value: Quad, w: Quad) -> Quad {
    let none = vec4f();
    return Quad(select(none, value[0], w[0] > none), select(none, value[1], w[1] > none), select(none, value[2], w[2] > none));
}
