// The finest smoother's diagonal. The kernel has the `moduli` as binding 2, and the `supports` as binding 3.

//#include springs

// Without springs: one over the sum of the bounds of the elements around each free unknown.
fn weight_of_cells(lattice: Lattice, node: vec3i, place: u32) -> vec3f {
    var sum = 0.0;
    for (var corner = 0u; corner < (1u << DIM); corner++) {
        let cell = node - vec3i((vec3u(corner) >> vec3u(0u, 1u, 2u)) & vec3u(1u));
        sum += moduli[place_of(lattice, cell) - origin(2u)];
    }
    let held = vec3u(supports[place - origin(3u)]) & vec3u(1u, 2u, 4u);
    return select(reciprocal(job.bound * sum), vec3f(0.0), held != vec3u(0u));
}

// What springs leave of that weight, and what the coarse levels see of them. `Spring::smoothed` has the same.
fn share_with(springs: vec3f, weight: vec3f) -> vec3f {
    return select(vec3f(0.0), 1.0 / (1.0 + job.omega * springs * weight), weight > vec3f(0.0));
}
