// Writes sums of `job.mode / 2` vectors of the bank to others, or adds them if `job.mode` is odd.

//#include quad
//#write4 bank 2 job.bank_lines
// The vectors to read, those to write, and for each of these its factors.
@group(0) @binding(3) var<storage, read> list: array<u32>;

@compute @workgroup_size(GROUP)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(num_workgroups) count: vec3u, @builtin(local_invocation_index) thread: u32) {
    let work = quad_task(group_index(id, count), thread, job.columns);
    if !work.valid {
        return;
    }
    let sources = opaque(job.mode / 2u, count);
    let own = list[sources + work.part];
    var sum = Quad();
    if job.mode % 2u == 1u {
        sum = read_bank(work.place, own);
    }
    for (var source = 0u; source < sources; source++) {
        let factor = bitcast<f32>(list[sources + job.columns + work.part * sources + source]);
        if factor != 0.0 {
            sum += factor * read_bank(work.place, list[source]);
        }
    }
    write_bank(work.place, own, sum);
}
