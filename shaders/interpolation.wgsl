// The correction in `coarse`, at a fine node.
fn interpolated(lattice: Lattice, factor: vec3u, node: vec3i, column: u32) -> vec3f {
    // Along an axis on which the node is a coarse one, both ends are that node.
    let halve = factor - 1u;
    let low = node >> halve;
    let high = (node + vec3i(halve)) >> halve;
    var sum = vec3f(0.0);
    for (var corner = 0u; corner < (1u << DIM); corner++) {
        sum += read_coarse(place_of(lattice, select(low, high, (vec3u(corner) & vec3u(1u, 2u, 4u)) != vec3u(0u))), column);
    }
    return sum / f32(1u << DIM);
}
