// The residual in `fine`, gathered under the shape function of a coarse node.
fn restricted(lattice: Lattice, factor: vec3u, node: vec3i, column: u32) -> vec3f {
    let centre = node * vec3i(factor);
    let radius = vec3i(factor) - 1;
    let low = max(centre - radius, vec3i(0));
    let high = min(centre + radius, vec3i(lattice.nodes) - 1);
    var sum = vec3f(0.0);
    for (var i = low.x; i <= high.x; i++) {
        for (var j = low.y; j <= high.y; j++) {
            for (var k = low.z; k <= high.z; k++) {
                sum += hat(factor, vec3i(i, j, k) - centre) * read_fine(place_of(lattice, vec3i(i, j, k)), column);
            }
        }
    }
    return sum;
}
