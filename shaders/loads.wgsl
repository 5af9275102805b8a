// Copies between a vector and a list of values at the loaded unknowns: into the vector for `job.mode` 0, out for 1.

// For each loaded unknown its word in a field of one column.
@group(0) @binding(1) var<storage, read> sites: array<u32>;
@group(0) @binding(2) var<storage, read_write> values: array<f32>;
@group(0) @binding(3) var<storage, read_write> field: array<f32>;

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let item = group_index(id, count) * GROUP + thread;
    if item >= job.items * job.columns {
        return;
    }
    let site = sites[job.first_item + item / job.columns - origin(1u)];
    let at = (site / (DIM * TILE) * job.lines + item % job.columns * DIM) * TILE + site % (DIM * TILE) - origin(3u);
    let listed = job.first_item * job.columns + item - origin(2u);
    if job.mode == 0u {
        field[at] = values[listed];
    } else {
        values[listed] = field[at];
    }
}
