// The finest smoother's diagonal.

//#include lattice
@group(0) @binding(2) var<storage, read> moduli: array<f32>;
// Bit a is set where axis a is fixed.
@group(0) @binding(3) var<storage, read> supports: array<u32>;
//#write weights 4 DIM
//#include smoother_weight

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, 1u);
    if !work.valid {
        return;
    }
    let weight = weight_of_cells(job.own, work.node, work.place);
    write_weights(work.place, 0u, weight * share_with(springs_at(work.place), weight));
}
