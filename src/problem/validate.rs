//! Checks of single values, and of keys that do not go together.

use super::file::{File, Method, Optimizer, Projection, Support};
use crate::error::{Error, Result, require};
use std::ops::RangeInclusive;

/// Magnitudes within which squares and products of inputs stay finite.
pub const MAGNITUDE: RangeInclusive<f64> = 1e-30..=1e30;

/// Checks a number that may be absent against a closed range.
pub fn within(value: Option<f64>, range: RangeInclusive<f64>, place: &str) -> Result<()> {
    let Some(value) = value.filter(|value| !range.contains(value)) else {
        return Ok(());
    };
    let [value, low, high] = [value, *range.start(), *range.end()].map(crate::figures::brief);
    let wanted = if range == MAGNITUDE {
        format!("positive (from {low} to {high})")
    } else {
        format!("from {low} to {high}")
    };
    Err(Error::input(place, format!("is {value}, but must be {wanted}")))
}

/// Refuses keys that the method has no use for, since the user expects them to do something.
pub fn unused(method: &str, keys: &[(&str, bool)]) -> Result<()> {
    keys.iter().find(|key| key.1).map_or(Ok(()), |key| {
        Err(Error::input(key.0, format!("is not supported {method}; remove it")))
    })
}

impl File {
    pub fn validate(&self) -> Result<()> {
        require!(self.format == 1, "format", "is {}; write 1", self.format);
        let Self { domain, material, .. } = self;
        within(Some(material.young), MAGNITUDE, "material.young")?;
        within(material.poisson, -0.99..=0.4999, "material.poisson")?;
        within(material.void_ratio, 1e-15..=0.5, "material.void_ratio")?;
        within(domain.thickness, MAGNITUDE, "domain.thickness")?;
        within(domain.twist, -3600.0..=3600.0, "domain.twist")?;
        require!(domain.level != Some(0), "domain.level", "is 0, but must be at least 1");
        within(self.volume, MAGNITUDE, "volume")?;
        within(self.volume_fraction, 0.001..=1.0, "volume_fraction")?;
        within(
            self.filter.as_ref().map(|filter| filter.radius),
            MAGNITUDE,
            "filter.radius",
        )?;
        require!(
            !self.penalties().is_empty(),
            "penalty",
            "is an empty list; give at least one value"
        );
        self.penalties()
            .into_iter()
            .try_for_each(|penalty| within(Some(penalty), 1.0..=32.0, "penalty"))?;
        require!(
            !self.supports.is_empty(),
            "supports",
            "there are none, so every rigid motion (translation and rotation) is free; add a support"
        );
        within(material.density, MAGNITUDE, "material.density")?;
        within(self.compliance_limit, 1e-100..=1e100, "compliance_limit")?;
        let limited = self.compliance_limit.is_some();
        unused(
            "together with compliance_limit",
            &[
                ("volume_fraction", limited && self.volume_fraction.is_some()),
                ("volume", limited && self.volume.is_some()),
            ],
        )?;
        if let Some(projection) = &self.projection {
            self.validate_projection(projection)?;
        }
        match self.method {
            Method::Density => self.validate_density()?,
            Method::Truss => self.validate_truss()?,
        }
        self.optimizer.validate(|key| format!("optimizer.{key}"))
    }

    fn validate_projection(&self, projection: &Projection) -> Result<()> {
        require!(
            self.filter.is_some() || self.method == Method::Truss,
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
            0.0..=0.48 - (projection.threshold() - 0.5).abs(),
            "projection.robust",
        )?;
        // The steps would steer the eroded design to the limit, and the part that is made is another.
        unused(
            "together with compliance_limit",
            &[(
                "projection.robust",
                self.compliance_limit.is_some() && projection.offset() > 0.0,
            )],
        )
    }

    fn validate_density(&self) -> Result<()> {
        let Self { domain, material, .. } = self;
        require!(
            self.gravity.is_none() || material.density.is_some(),
            "gravity",
            "needs material.density; add the mass of a unit volume"
        );
        let truss_keys = [
            ("volume", self.volume.is_some()),
            ("domain.level", domain.level.is_some()),
            ("domain.twist", domain.twist.is_some()),
            ("domain.nodes", domain.nodes.is_some()),
            ("domain.bars", domain.bars.is_some()),
        ];
        unused("by the density method", &truss_keys)?;
        require!(
            material.poisson.is_some(),
            "material",
            "the key \"poisson\" is missing; add it (0.3 for steel)"
        );
        require!(
            self.volume_fraction.is_some() || self.compliance_limit.is_some(),
            "volume_fraction",
            "is missing; give the share of the domain to fill, such as 0.3"
        );
        Ok(())
    }

    fn validate_truss(&self) -> Result<()> {
        let Self { domain, material, .. } = self;
        let density_keys = [
            ("volume_fraction", self.volume_fraction.is_some()),
            ("filter", self.filter.is_some()),
            ("penalty", self.penalty.is_some()),
            ("mirror", !self.mirror.is_empty()),
            ("solid", !self.solid.is_empty()),
            ("domain.mesh", domain.mesh.is_some()),
            ("domain.thickness", domain.thickness.is_some()),
            ("material.void_ratio", material.void_ratio.is_some()),
            ("gravity", self.gravity.is_some()),
            ("extrude", self.extrude.is_some()),
            ("interpolation", self.interpolation.is_some()),
            ("projection", self.projection.is_some()),
        ];
        unused("on a truss", &density_keys)?;
        require!(
            self.volume.is_some() || self.compliance_limit.is_some(),
            "volume",
            "is missing; give the sum of length times area"
        );
        Ok(())
    }

    pub fn penalties(&self) -> Vec<f64> {
        match (&self.penalty, self.method) {
            (Some(penalty), _) => penalty.list(),
            (None, Method::Density) => vec![1.0, 2.0, 3.0],
            (None, Method::Truss) => vec![1.0],
        }
    }
}

impl Optimizer {
    /// `place` gives what the user knows a key by.
    pub fn validate(&self, place: impl Fn(&str) -> String) -> Result<()> {
        let count = |value: Option<usize>| value.map(|value| value as f64);
        let ranges = [
            ("samples", count(self.samples), 1.0..=4096.0),
            ("move", self.move_limit, MAGNITUDE),
            ("tolerance", self.tolerance, 0.0..=1e30),
            ("stage_steps", count(self.stage_steps), 1.0..=1e9),
            ("resample_every", count(self.resample_every), 1.0..=1e9),
            ("window", count(self.window), 2.0..=1e4),
            ("step_tolerance", self.step_tolerance, 0.0..=1.0),
            ("gamma", self.gamma, 1.0..=1e3),
            ("exponent", self.exponent, 0.01..=2.0),
            ("lower", self.lower, 0.0..=0.9),
            ("discrete_filter", self.discrete_filter, 0.0..=0.9),
            ("filter_steps", count(self.filter_steps), 0.0..=6e4),
            ("cutoff", self.cutoff, 0.0..=0.9),
            ("solver_tolerance", self.solver_tolerance, 1e-14..=0.1),
            ("residual_tolerance", self.residual_tolerance, 1e-10..=0.1),
            ("max_iterations", count(self.max_iterations), 1.0..=1e6),
        ];
        ranges
            .into_iter()
            .try_for_each(|(key, value, range)| within(value, range, &place(key)))
    }
}

impl Support {
    /// Bit `a` is set for each held axis.
    pub fn axes(&self, dim: usize, place: &str) -> Result<u8> {
        let axes = self.fix.iter().fold(0u8, |axes, &axis| axes | 1 << axis as u8);
        require!(
            axes != 0,
            format!("{place}.fix"),
            "is empty; name the axes to hold, such as [\"x\", \"y\"]"
        );
        require!(
            axes >> dim == 0,
            format!("{place}.fix"),
            "a 2D problem has no z axis; hold x, y or both"
        );
        Ok(axes)
    }
}
