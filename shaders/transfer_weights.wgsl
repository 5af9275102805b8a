// Four coarse nodes' shape functions along a row, as columns, at four fine nodes. The first of those lies `ahead` of the
// first coarse one by so many fine nodes.
fn row_hats(factor: vec3u, ahead: i32) -> mat4x4f {
    let rate = select(1.0, 0.5, factor[DIM - 1u] == 2u);
    let at = rate * (f32(ahead) + vec4f(0.0, 1.0, 2.0, 3.0));
    let none = vec4f();
    return mat4x4f(max(none, 1.0 - abs(at)), max(none, 1.0 - abs(at - 1.0)), max(none, 1.0 - abs(at - 2.0)), max(none, 1.0 - abs(at - 3.0)));
}
