// Makes a product, a residual or a smoothing step of Ax, as `job.mode` says.

//#include lattice
//#include columns
//#read x 3 job.lines
//#read rhs 4 job.lines
//#read weights 5 DIM
//#write result 6 job.lines

const PRODUCT = 0u;
const RESIDUAL = 1u;

// Returns this node's part of the two sums that CG needs.
fn finish(place: u32, column: u32, own: vec3f, ax: vec3f) -> vec2f {
    let b = read_rhs(place, column);
    var value = ax;
    var sums = vec2f(dot(own, ax), dot(own, b));
    if job.mode != PRODUCT {
        let w = read_weights(place, 0u);
        let free = w > vec3f(0.0);
        value = select(vec3f(0.0), b - ax, free);
        if job.mode != RESIDUAL {
            value = own + job.omega * w * value;
            sums = vec2f(dot(b, value), dot(b, select(vec3f(0.0), b, free)));
        }
    }
    write_result(place, column, value);
    return sums;
}
