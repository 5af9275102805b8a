//! Validates regions, and the supports and zones that are made of them.

use crate::error::{Error, Result, require};
use crate::geometry::grid::{AXES, Grid};
use crate::geometry::shape::Shape;
use crate::linalg::vector::{norm, sub};
use crate::problem::checks::point;
use crate::problem::definition::{Placed, Restraint};
use crate::problem::file::Support;
use crate::problem::files::Files;
use crate::problem::region::{Cylinder, Region, Span, Sphere};

/// The regions listed under `key`.
pub fn listed(regions: &[Region], files: &mut Files, dim: usize, key: &str) -> Result<Vec<Placed>> {
    let placed = |(number, region)| {
        let place = format!("{key}[{number}]");
        Ok(Placed {
            shape: shape(region, files, dim, &place)?,
            place,
        })
    };
    regions.iter().enumerate().map(placed).collect()
}

/// With a `grid`, single values move to its nearest planes.
pub fn supports(
    supports: &[Support],
    files: &mut Files,
    dim: usize,
    grid: Option<&Grid>,
    warnings: &mut Vec<String>,
) -> Result<Vec<Restraint>> {
    let restraint = |(number, support): (usize, &Support)| {
        let axes = held_axes(support, dim, &format!("supports[{number}].fix"))?;
        let place = format!("supports[{number}].at");
        let mut shape = shape(&support.at, files, dim, &place)?;
        if let Some(grid) = grid {
            shape = shape.snapped(grid, &place, warnings);
        }
        Ok(Restraint {
            at: Placed { place, shape },
            axes,
        })
    };
    supports.iter().enumerate().map(restraint).collect()
}

fn held_axes(support: &Support, dim: usize, place: &str) -> Result<u8> {
    let axes = support.fix.iter().fold(0u8, |axes, &axis| axes | 1 << axis as u8);
    require!(
        axes != 0,
        place,
        "is empty; name the axes to hold, such as [\"x\", \"y\"]"
    );
    require!(axes >> dim == 0, place, "a 2D problem has no z axis; hold x, y or both");
    Ok(axes)
}

pub fn shape(region: &Region, files: &mut Files, dim: usize, place: &str) -> Result<Shape> {
    let spans = [region.x, region.y, region.z];
    require!(
        dim == 3 || region.z.is_none(),
        format!("{place}.z"),
        "a 2D problem has no z axis; use x and y"
    );
    let has_axes = spans.iter().any(Option::is_some);
    match (has_axes, &region.sphere, &region.cylinder, &region.mesh) {
        (_, None, None, None) => aligned_box(spans, place),
        (false, Some(given), None, None) => sphere(given, dim, &format!("{place}.sphere")),
        (false, None, Some(given), None) => cylinder(given, dim, &format!("{place}.cylinder")),
        (false, None, None, Some(name)) => mesh(name, files, dim, &format!("{place}.mesh")),
        _ => Err(Error::input(
            place,
            "mixes kinds of region; give axes, a sphere, a cylinder or a mesh",
        )),
    }
}

fn aligned_box(spans: [Option<Span>; 3], place: &str) -> Result<Shape> {
    let mut ranges = [[f64::NEG_INFINITY, f64::INFINITY]; 3];
    for (axis, span) in spans.into_iter().enumerate() {
        match span {
            Some(Span::At(value)) => ranges[axis] = [value; 2],
            Some(Span::Between([from, to])) => {
                require!(
                    from <= to,
                    format!("{place}.{}", AXES[axis]),
                    "runs backwards; write [{to}, {from}]"
                );
                ranges[axis] = [from, to];
            }
            None => {}
        }
    }
    Ok(Shape::Box(ranges))
}

fn radius(radius: f64, place: &str) -> Result<f64> {
    require!(
        radius > 0.0 && radius <= 1e30,
        format!("{place}.radius"),
        "is {radius}, but must be positive"
    );
    Ok(radius)
}

fn sphere(sphere: &Sphere, dim: usize, place: &str) -> Result<Shape> {
    Ok(Shape::Sphere {
        radius: radius(sphere.radius, place)?,
        centre: point(&sphere.centre, dim, &format!("{place}.centre"))?,
    })
}

fn cylinder(cylinder: &Cylinder, dim: usize, place: &str) -> Result<Shape> {
    let from = point(&cylinder.from, dim, &format!("{place}.from"))?;
    let to = point(&cylinder.to, dim, &format!("{place}.to"))?;
    let radius = radius(cylinder.radius, place)?;
    require!(
        norm(sub(to, from)) > 0.0,
        place,
        "has no length; give two different ends of its axis"
    );
    Ok(Shape::Cylinder { from, to, radius })
}

pub fn mesh(name: &str, files: &mut Files, dim: usize, place: &str) -> Result<Shape> {
    require!(
        dim == 3,
        place,
        "a mesh needs a 3D problem; use axes, a sphere or a cylinder"
    );
    let solid = files.solid(name).map_err(|error| error.within(place))?;
    Ok(Shape::Mesh {
        solid,
        offset: [0.0; 3],
    })
}
