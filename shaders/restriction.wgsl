// The residual in `fine`, gathered under the shape functions of four coarse nodes.
fn restricted(lattice: Lattice, factor: vec3u, node: vec3i, column: u32) -> Quad {
    let centre = node * vec3i(factor);
    let radius = vec3i(factor) - 1;
    let reach = 4 * dot(radius, ALONG);
    let low = (max(centre - radius, vec3i(0)) - centre) * (1 - ALONG);
    let high = (min(centre + radius, vec3i(lattice.nodes) - 1) - centre) * (1 - ALONG);
    var sum = Quad();
    for (var k = -reach; k <= reach; k += 4) {
        var rows = Quad();
        for (var i = low.x; i <= high.x; i++) {
            for (var j = low.y; j <= high.y; j++) {
                rows += hat(factor, vec3i(i, j, 0)) * read_fine(place_of(lattice, centre + vec3i(i, j, 0) + k * ALONG), column);
            }
        }
        sum += transpose(row_hats(factor, k)) * rows;
    }
    return sum;
}
