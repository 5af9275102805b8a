// Springs to the ground, which follow the levels' maps in `tiles`. Each fine tile has the start of its stiffnesses, or 0.

fn springs_at(place: u32) -> vec3f {
    let first = tiles[job.springs + job.spring_stride * (place / TILE)];
    if first == 0u {
        return vec3f(0.0);
    }
    let at = first + place % TILE;
    return bitcast<vec3f>(vec3u(tiles[at], tiles[at + TILE], select(0u, tiles[at + (DIM - 1u) * TILE], DIM == 3u)));
}
