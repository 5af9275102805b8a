//! The checks that need neither the domain nor another file: single values, and keys that do not go together.

use super::values::{MAGNITUDE, unused, within};
use crate::error::{Error, Result, require};
use crate::problem::definition::{CellMaterial, Thresholds};
use crate::problem::file::projection::Projection;
use crate::problem::file::{File, Method, Optimizer};

/// Under limits, how far below the threshold the volume is counted. Thin members and grey sheets then cost more.
const LIMITED_DILATION: f64 = 0.12;

/// What a method takes from those keys.
#[derive(Clone)]
pub enum Parameters {
    Density(DensityParameters),
    Truss { young: f64, volume: Option<f64> },
}

#[derive(Clone)]
pub struct DensityParameters {
    pub material: CellMaterial,

    pub projection: Option<Thresholds>,
}

pub fn parameters(file: &File) -> Result<Parameters> {
    require!(file.format == 1, "format", "is {}; write 1", file.format);
    let File { domain, material, .. } = file;
    within(Some(material.young), MAGNITUDE, "material.young")?;
    within(material.poisson, -0.99..=0.4999, "material.poisson")?;
    within(material.void_ratio, 1e-15..=0.5, "material.void_ratio")?;
    within(domain.thickness, MAGNITUDE, "domain.thickness")?;
    within(domain.twist, -3600.0..=3600.0, "domain.twist")?;
    require!(domain.level != Some(0), "domain.level", "is 0, but must be at least 1");
    within(file.volume, MAGNITUDE, "volume")?;
    within(file.volume_fraction, 0.001..=1.0, "volume_fraction")?;
    within(
        file.filter.as_ref().map(|filter| filter.radius),
        MAGNITUDE,
        "filter.radius",
    )?;
    require!(
        !file.penalties().is_empty(),
        "penalty",
        "is an empty list; give at least one value"
    );
    file.penalties()
        .into_iter()
        .try_for_each(|penalty| within(Some(penalty), 1.0..=32.0, "penalty"))?;
    check_conditions(file)?;
    within(material.density, MAGNITUDE, "material.density")?;
    within(file.compliance_limit, 1e-100..=1e100, "compliance_limit")?;
    super::limits::check_values(file)?;
    super::modes::check_keys(file)?;
    let limited = file.compliance_limit.is_some();
    unused(
        "together with compliance_limit",
        &[
            ("volume_fraction", limited && file.volume_fraction.is_some()),
            ("volume", limited && file.volume.is_some()),
        ],
    )?;
    let projection = file
        .projection()
        .map(|projection| thresholds(file, &projection))
        .transpose()?;
    let parameters = match file.method {
        Method::Density => density(file, projection)?,
        Method::Truss => truss(file)?,
    };
    check_optimizer(&file.optimizer, |key| format!("optimizer.{key}"))?;
    Ok(parameters)
}

/// What the supports and the loads need of other keys.
fn check_conditions(file: &File) -> Result<()> {
    let (material, entries) = (&file.material, &file.load_cases);
    require!(
        !file.supports.is_empty()
            || !entries.is_empty()
                && file.combinations.is_empty()
                && entries.iter().all(|entry| entry.supports.is_some()),
        "supports",
        "there are none, so every rigid motion (translation and rotation) is free; add a support, or for a free body give its load cases \"supports\": []"
    );
    within(material.expansion, -1e30..=1e30, "material.expansion")?;
    let needs_density = "needs material.density; add the mass of a unit volume";
    require!(
        file.gravity.is_none() || material.density.is_some(),
        "gravity",
        "{needs_density}"
    );
    for (place, entry) in file.entries() {
        let key = |key: &str| format!("{place}.{key}");
        require!(
            entry.acceleration.is_none() || material.density.is_some(),
            key("acceleration"),
            "{needs_density}"
        );
        within(entry.temperature, -1e30..=1e30, &key("temperature"))?;
        require!(
            entry.temperature.is_none() || material.expansion.is_some(),
            key("temperature"),
            "needs material.expansion; add the strain for a unit rise, such as 1.2e-5 for steel"
        );
    }
    Ok(())
}

fn thresholds(file: &File, projection: &Projection) -> Result<Thresholds> {
    let nominal = projection.threshold.unwrap_or(0.5);
    let offset = projection.robust.unwrap_or(0.0);
    require!(
        file.filter.is_some() || file.has_least_size() || file.method == Method::Truss,
        "projection",
        "is not supported without a filter; add one"
    );
    require!(
        !projection.sharpnesses().is_empty(),
        "projection.sharpness",
        "is an empty list; give at least one value"
    );
    projection
        .sharpnesses()
        .into_iter()
        .try_for_each(|beta| within(Some(beta), 0.01..=1024.0, "projection.sharpness"))?;
    within(projection.threshold, 0.05..=0.95, "projection.threshold")?;
    within(
        projection.robust,
        0.0..=0.48 - (nominal - 0.5).abs(),
        "projection.robust",
    )?;
    // The steps would steer the eroded design to the limit, and the part that is made is another.
    unused(
        "together with compliance_limit",
        &[("projection.robust", file.compliance_limit.is_some() && offset > 0.0)],
    )?;
    unused(
        "together with limits",
        &[("projection.robust", file.is_limited() && offset > 0.0)],
    )?;
    let dilation = if file.is_limited() {
        LIMITED_DILATION.min(nominal / 2.0)
    } else {
        offset
    };
    Ok(Thresholds {
        nominal,
        offset,
        dilation,
        follows_contour: file.is_limited(),
    })
}

fn density(file: &File, projection: Option<Thresholds>) -> Result<Parameters> {
    let File { domain, material, .. } = file;
    let limits = file.limits.clone().unwrap_or_default();
    let truss_keys = [
        ("section", file.section.is_some()),
        ("joint_cost", file.joint_cost.is_some()),
        ("move_nodes", file.move_nodes.is_some()),
        ("limits.tension", limits.tension.is_some()),
        ("limits.compression", limits.compression.is_some()),
        ("domain.void_edges", domain.void_edges.is_some()),
        ("volume", file.volume.is_some()),
        ("least_area", file.least_area.is_some()),
        ("domain.level", domain.level.is_some()),
        ("domain.twist", domain.twist.is_some()),
        ("domain.nodes", domain.nodes.is_some()),
        ("domain.bars", domain.bars.is_some()),
    ];
    unused("by the density method", &truss_keys)?;
    let Some(poisson) = material.poisson else {
        return Err(Error::input(
            "material",
            "the key \"poisson\" is missing; add it (0.3 for steel)",
        ));
    };
    require!(
        file.volume_fraction.is_some() || file.compliance_limit.is_some() || file.is_limited(),
        "volume_fraction",
        "is missing; give the share of the domain to fill, such as 0.3, or limits that the lightest design is to meet"
    );
    let material = CellMaterial {
        young: material.young,
        poisson,
        void_ratio: material.void_ratio.unwrap_or(1e-9),
        interpolation: file.interpolation.unwrap_or_default(),
        element: file.element.unwrap_or_default(),
        mass_density: material.density,
        expansion: material.expansion.unwrap_or(0.0),
    };
    Ok(Parameters::Density(DensityParameters { material, projection }))
}

fn truss(file: &File) -> Result<Parameters> {
    let File { domain, material, .. } = file;
    let density_keys = [
        ("volume_fraction", file.volume_fraction.is_some()),
        ("filter", file.filter.is_some()),
        ("penalty", file.penalty.is_some()),
        ("mirror", !file.mirror.is_empty()),
        ("solid", !file.solid.is_empty()),
        ("inserts", !file.inserts.is_empty()),
        ("domain.mesh", domain.mesh.is_some()),
        ("domain.thickness", domain.thickness.is_some()),
        ("material.void_ratio", material.void_ratio.is_some()),
        ("extrude", file.extrude.is_some()),
        ("overhang", file.overhang.is_some()),
        ("draw", file.draw.is_some()),
        ("min_thickness", file.min_thickness.is_some()),
        ("fillet", file.fillet.is_some()),
        ("interpolation", file.interpolation.is_some()),
        ("projection", file.projection.is_some()),
        ("element", file.element.is_some()),
    ];
    unused("on a truss", &density_keys)?;
    require!(
        file.volume.is_some() || file.compliance_limit.is_some() || file.is_limited(),
        "volume",
        "is missing; give the sum of length times area, or limits that the lightest truss is to meet"
    );
    Ok(Parameters::Truss {
        young: material.young,
        volume: file.volume,
    })
}

/// `place` gives what the user knows a key by.
pub fn check_optimizer(given: &Optimizer, place: impl Fn(&str) -> String) -> Result<()> {
    let count = |value: Option<usize>| value.map(|value| value as f64);
    let ranges = [
        ("samples", count(given.samples), 1.0..=4096.0),
        ("move", given.move_limit, MAGNITUDE),
        ("tolerance", given.tolerance, 0.0..=1e30),
        ("stage_steps", count(given.stage_steps), 1.0..=1e9),
        ("resample_every", count(given.resample_every), 1.0..=1e9),
        ("window", count(given.window), 2.0..=1e4),
        ("step_tolerance", given.step_tolerance, 0.0..=1.0),
        ("gamma", given.gamma, 1.0..=1e3),
        ("exponent", given.exponent, 0.01..=2.0),
        ("lower", given.lower, 0.0..=0.9),
        ("discrete_filter", given.discrete_filter, 0.0..=0.9),
        ("filter_steps", count(given.filter_steps), 0.0..=6e4),
        ("cutoff", given.cutoff, 0.0..=0.9),
        ("levels", count(given.levels), 1.0..=16.0),
        ("solver_tolerance", given.solver_tolerance, 1e-14..=0.1),
        ("residual_tolerance", given.residual_tolerance, 1e-10..=0.1),
        ("max_iterations", count(given.max_iterations), 1.0..=1e6),
    ];
    ranges
        .into_iter()
        .try_for_each(|(key, value, range)| within(value, range, &place(key)))
}
