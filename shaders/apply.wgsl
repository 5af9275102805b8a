// Makes a product, a residual or a smoothing step of Ax, as `job.mode` says.

//#read x 1 job.own job.lines
//#read rhs 2 job.own job.lines
//#read weights 3 job.own DIM
//#write result 4 job.own job.lines

const PRODUCT = 0u;
const RESIDUAL = 1u;

// Returns this node's part of the two sums that CG needs.
fn finish(node: vec3i, column: u32, own: vec3f, ax: vec3f) -> vec2f {
    let b = read_rhs(node, column);
    var value = ax;
    var sums = vec2f(dot(own, ax), dot(own, b));
    if job.mode != PRODUCT {
        let w = read_weights(node, 0u);
        let free = w > vec3f(0.0);
        value = select(vec3f(0.0), b - ax, free);
        if job.mode != RESIDUAL {
            value = own + job.omega * w * value;
            sums = vec2f(dot(b, value), dot(b, select(vec3f(0.0), b, free)));
        }
    }
    write_result(node, column, value);
    return sums;
}
