// The coarse right-hand side: each coarse node gathers the fine residual under its shape function.

//#include lattice
//#include columns
//#read fine 3 job.lines
//#write coarse 4 job.lines

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, job.columns);
    if !work.valid || is_retired(work.part) {
        return;
    }
    let centre = work.node * vec3i(job.factor);
    let radius = vec3i(job.factor) - 1;
    let low = max(centre - radius, vec3i(0));
    let high = min(centre + radius, vec3i(job.other.nodes) - 1);
    var sum = vec3f(0.0);
    for (var i = low.x; i <= high.x; i++) {
        for (var j = low.y; j <= high.y; j++) {
            for (var k = low.z; k <= high.z; k++) {
                sum += hat(vec3i(i, j, k) - centre) * read_fine(place_of(job.other, vec3i(i, j, k)), work.part);
            }
        }
    }
    write_coarse(work.place, work.part, sum);
}
