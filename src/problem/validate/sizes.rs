//! The keys `min_thickness` and `fillet`, and the filter and the projection that steer the steps toward them.
//!
//! With a filter of radius R, a member that outlasts a rise δ of the threshold is 2R√δ thick, and a gap that outlasts
//! such a fall is as wide (Wang, Lazarov and Sigmund, 2011).

use super::values::{MAGNITUDE, within};
use crate::error::{Result, require};
use crate::figures::brief;
use crate::geometry::grid::Grid;
use crate::problem::definition::{LeastSizes, Thresholds};
use crate::problem::file::{File, Filter, FilterShape};

/// A filter that the file does not give has at least so many cells in its radius.
const LEAST_RADIUS: f64 = 2.0;
/// A larger δ breaks members before the layout has formed.
const MOST_SHIFT: f64 = 0.1;
/// The rule then gives 0.8 of the thickness, and what is left of a member must still carry its load.
const RADIUS_IN_THICKNESSES: f64 = 1.3;

pub fn least_sizes(file: &File, grid: &Grid) -> Result<LeastSizes> {
    let sides = || grid.size().into_iter().take(grid.dim);
    let keys = [
        ("min_thickness", file.min_thickness, sides().fold(f64::MAX, f64::min)),
        ("fillet", file.fillet, 0.25 * sides().fold(0.0, f64::max)),
    ];
    for (key, size, most) in keys {
        within(size, MAGNITUDE, key)?;
        require!(
            size.is_none_or(|size| size <= most),
            key,
            "is {}, but the domain has room for at most {}; give a length in the units of the domain",
            brief(size.unwrap_or(0.0)),
            brief(most)
        );
    }
    Ok(LeastSizes {
        thickness: file.min_thickness,
        fillet: file.fillet,
    })
}

/// The least widths of a member and of a gap.
fn widths(sizes: LeastSizes) -> [f64; 2] {
    [sizes.thickness.unwrap_or(0.0), 2.0 * sizes.fillet.unwrap_or(0.0)]
}

/// The file's, widened as far as the sizes need.
pub fn filter(file: &File, sizes: LeastSizes, grid: &Grid) -> Option<Filter> {
    let [member, gap] = widths(sizes);
    // Limits round the hollows themselves, and a wider filter makes their part heavy.
    let needed = if file.is_limited() {
        member
    } else {
        gap.max(RADIUS_IN_THICKNESSES * member)
    };
    let default = sizes.any().then(|| Filter {
        radius: LEAST_RADIUS * grid.largest_spacing(),
        shape: FilterShape::Linear,
    });
    file.filter.clone().or(default).map(|filter| Filter {
        radius: filter.radius.max(needed),
        ..filter
    })
}

pub fn thresholds(file: &File, sizes: LeastSizes, radius: f64, given: Thresholds) -> Thresholds {
    // Limits are about the design that is made, so that is the one to analyse.
    if file.is_limited() {
        return given;
    }
    let most = MOST_SHIFT.min(0.5 * given.nominal.min(1.0 - given.nominal));
    let [member, gap] = widths(sizes).map(|width| (0.5 * width / radius).powi(2).min(most));
    Thresholds {
        offset: given
            .offset
            .max(if file.compliance_limit.is_some() { 0.0 } else { member }),
        dilation: given.dilation.max(member).max(gap),
        ..given
    }
}
