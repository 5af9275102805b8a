// A sum over a workgroup of 128, as a tree of fixed shape: the same input always gives the same bits.

const THREADS = 128u;

var<workgroup> terms: array<vec2f, THREADS>;

// Valid in thread 0. All threads must call it together.
fn group_sum(thread: u32, term: vec2f) -> vec2f {
    terms[thread] = term;
    workgroupBarrier();
    if thread < 16u {
        var sum = term;
        for (var other = thread + 16u; other < THREADS; other += 16u) {
            sum += terms[other];
        }
        terms[thread] = sum;
    }
    workgroupBarrier();
    var total = vec2f(0.0);
    if thread == 0u {
        for (var other = 0u; other < 16u; other++) {
            total += terms[other];
        }
    }
    return total;
}
