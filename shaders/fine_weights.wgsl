// The finest smoother's diagonal: one over the sum of the bounds of the elements around each free unknown.

//#include lattice
@group(0) @binding(2) var<storage, read> moduli: array<f32>;
// Bit a is set where axis a is fixed.
@group(0) @binding(3) var<storage, read> fixed_axes: array<u32>;
//#write weights 4 DIM

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, 1u);
    if !work.valid {
        return;
    }
    var sum = 0.0;
    for (var corner = 0u; corner < (1u << DIM); corner++) {
        let cell = work.node - vec3i((vec3u(corner) >> vec3u(0u, 1u, 2u)) & vec3u(1u));
        sum += moduli[place_of(job.own, cell) - origin(2u)];
    }
    let held = vec3u(fixed_axes[work.place - origin(3u)]) & vec3u(1u, 2u, 4u);
    write_weights(work.place, 0u, select(reciprocal(job.bound * sum), vec3f(0.0), held != vec3u(0u)));
}
