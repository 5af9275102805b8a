// Adds the adjoint loads of the peaks that `stress.wgsl` found to b. Each node gathers from its cells.

//#include lattice
@group(0) @binding(2) var<storage, read> cell_weights: array<f32>;
@group(0) @binding(3) var<storage, read> factors: array<f32>;
@group(0) @binding(4) var<storage, read> peaks: array<f32>;
@group(0) @binding(5) var<storage, read> slopes: array<f32>;
//#write rhs 6 job.lines

fn read_slope(place: u32, line: u32) -> vec3f {
    let at = index(6u, line, place) - origin(5u);
    return vec3f(slopes[at], slopes[at + TILE], slopes[at + 2u * TILE]);
}

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, job.columns);
    if !work.valid {
        return;
    }
    var sum = vec3f(0.0);
    for (var corner = 0u; corner < (1u << DIM); corner++) {
        let side = (vec3u(corner) >> vec3u(0u, 1u, 2u)) & vec3u(1u);
        let place = place_of(job.own, work.node - vec3i(side));
        let weight = cell_weights[place - origin(2u)];
        if weight != 0.0 {
            let factor = factors[u32(peaks[index(2u, 1u, place) - origin(4u)]) * job.columns + work.part];
            let along = (2.0 * vec3f(side) - 1.0) * job.strain.xyz;
            let normal = read_slope(place, 0u);
            let shear = read_slope(place, 3u);
            sum += weight * factor * ((normal - job.strain.w * normal.z) * along + shear * along.yzx + (shear * along).zxy);
        }
    }
    write_rhs(work.place, work.part, read_rhs(work.place, work.part) + sum);
}
