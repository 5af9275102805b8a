//! Arithmetic on points.

pub type Point = [f64; 3];

#[inline]
pub fn add(a: Point, b: Point) -> Point {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

#[inline]
pub fn sub(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline]
pub fn scale(a: Point, factor: f64) -> Point {
    [a[0] * factor, a[1] * factor, a[2] * factor]
}

#[inline]
pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub fn cross(a: Point, b: Point) -> Point {
    [
        a[1] * b[2] - a[2] * b[1],
        a[2] * b[0] - a[0] * b[2],
        a[0] * b[1] - a[1] * b[0],
    ]
}

#[inline]
pub fn norm(a: Point) -> f64 {
    dot(a, a).sqrt()
}

/// The direction of `a`, or zero.
pub fn unit(a: Point) -> Point {
    scale(a, 1.0 / norm(a).max(f64::MIN_POSITIVE))
}

/// Turns `a` counter-clockwise about an axis. Quarter turns are exact, so a turned load gains no stray component.
pub fn turn(a: Point, axis: usize, degrees: f64) -> Point {
    let (sin, cos) = degrees.to_radians().sin_cos();
    let (sin, cos) = if degrees % 90.0 == 0.0 {
        (sin.round(), cos.round())
    } else {
        (sin, cos)
    };
    let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
    let mut turned = a;
    turned[u] = cos * a[u] - sin * a[v];
    turned[v] = sin * a[u] + cos * a[v];
    turned
}

/// The lowest and highest corner of the box around some points.
pub fn bounds(points: impl IntoIterator<Item = Point>) -> [Point; 2] {
    points
        .into_iter()
        .fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], |[low, high], p| {
            [
                std::array::from_fn(|a| low[a].min(p[a])),
                std::array::from_fn(|a| high[a].max(p[a])),
            ]
        })
}

/// A list of two or three numbers as a point.
pub fn padded(values: &[f64]) -> Point {
    std::array::from_fn(|a| values.get(a).copied().unwrap_or(0.0))
}

/// Two directions that make a right-handed frame with the direction `axis`, which comes third.
pub fn perpendiculars(axis: Point) -> [Point; 2] {
    let first = unit(cross(
        axis,
        if axis[2].abs() < 0.9 {
            [0.0, 0.0, 1.0]
        } else {
            [1.0, 0.0, 0.0]
        },
    ));
    [first, cross(axis, first)]
}
