// The correction in `coarse`, at four fine nodes.
fn interpolated(lattice: Lattice, factor: vec3u, node: vec3i, column: u32) -> Quad {
    let halve = factor - 1u;
    let low = node >> halve;
    let lane = dot(low, ALONG) & 3;
    // A row between two coarse ones takes their mean, and the last nodes may reach into the next coarse four.
    let last = node & vec3i(halve);
    var sum = Quad();
    for (var k = 0; k <= 2 * lane; k += 4) {
        var rows = Quad();
        for (var i = 0; i <= last.x; i++) {
            for (var j = 0; j <= last.y; j++) {
                rows += read_coarse(place_of(lattice, low + vec3i(i, j, 0) + (k - lane) * ALONG), column);
            }
        }
        sum += row_hats(factor, 2 * (lane - k)) * rows;
    }
    return hat(factor, last) * sum;
}
