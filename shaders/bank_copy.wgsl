// Copies the listed vectors of the bank to the columns of a block, or with `job.mode` 1 back from those.

//#include quad
//#write4 bank 2 job.bank_lines
//#write4 vector 3 job.lines
@group(0) @binding(4) var<storage, read> list: array<u32>;

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = quad_task(group_index(id, count), thread, job.columns);
    if !work.valid {
        return;
    }
    if job.mode == 0u {
        write_vector(work.place, work.part, read_bank(work.place, list[work.part]));
    } else {
        write_bank(work.place, list[work.part], read_vector(work.place, work.part));
    }
}
