// Copies column `job.mode / 2` of a vector to a field of one column, or back from it if `job.mode` is odd.

//#include lattice
//#write vector 2 job.lines
//#write single 3 DIM

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = task(group_index(id, count), thread, 1u);
    if !work.valid {
        return;
    }
    if job.mode % 2u == 0u {
        write_single(work.place, 0u, read_vector(work.place, job.mode / 2u));
    } else {
        write_vector(work.place, job.mode / 2u, read_single(work.place, 0u));
    }
}
