//! The buckling factors and the natural frequencies of a truss, and the warnings of one that would not stand.
//!
//! A truss buckles at the lower of two factors: that of a member between its joints, and that of the whole.

use super::buckling::{Buckled, Wanted};
use super::forces::{Forces, worst_for_bar};
use super::tangent::Tangent;
use crate::error::Result;
use crate::figures::describe;
use crate::geometry::band::Banded;
use crate::linalg::vector::{Point, add, norm, scale, sub};
use crate::loads::patterns::combinations::Pattern;
use crate::optimise::outcome::stability::{Mode, Stability};
use crate::parallel::pool::check_interrupt;
use crate::problem::definition::settings::Settings;
use crate::problem::file::actions::CaseLimit;
use crate::truss::model::TrussModel;
use crate::truss::stiffness::Stiffness;
use crate::warning::Warning;
use rayon::prelude::*;
use std::f64::consts::TAU;

/// The modes of a pattern that name others to search, and the made-up patterns that a search of a combination tries.
const SEARCHED_MODES: usize = 4;
const STARTS: usize = 6;
/// Listed cases that share one pattern of a matrix.
const BATCH: usize = 16;

pub struct Analysed<'a> {
    pub model: &'a TrussModel,
    pub stiffness: &'a Stiffness,
    pub forces: &'a Forces,
}

/// A case's factor as a whole if that is under its members', and how many patterns were searched.
type Searched = (Option<Buckled>, usize);

impl Analysed<'_> {
    fn point(&self, own: usize) -> Point {
        self.stiffness.points[self.stiffness.nodes[own]]
    }

    /// With the nodes within each member on the line between its ends.
    fn mode(&self, value: f64, pattern: Option<Pattern>, shape: &[f64]) -> Mode {
        let mut moved = std::collections::BTreeMap::new();
        for member in self.stiffness.members() {
            let ([first, last], length) = (member.ends(), self.stiffness.length_of(member));
            for &node in &member.nodes {
                let lever = norm(sub(self.point(node), self.point(first))) / length;
                moved.insert(
                    node,
                    add(
                        self.stiffness.at(shape, first),
                        scale(self.stiffness.relative(shape, [first, last]), lever),
                    ),
                );
            }
        }
        let sizes = moved.iter().map(|(&node, &own)| (node, norm(own)));
        let (peak, size) = sizes.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        let values = moved
            .values()
            .map(|own| own.map(|part| (part / size.max(f64::MIN_POSITIVE)) as f32));
        Mode {
            value,
            pattern,
            at: self.point(peak),
            grid: None,
            bowed: None,
            shape: Banded::list(values.collect()),
        }
    }

    /// The member with the least factor against Euler's load, if any is in compression.
    fn bowed(&self) -> Option<Mode> {
        let (stiffness, forces) = (self.stiffness, self.forces);
        let own = (0..stiffness.bars.len())
            .min_by(|&a, &b| forces.factor(a).total_cmp(&forces.factor(b)))
            .filter(|&own| forces.factor(own).is_finite())?;
        let ends = stiffness
            .members()
            .iter()
            .find(|member| member.bars.contains(&own))?
            .ends()
            .map(|end| self.point(end));
        let pattern = worst_for_bar(stiffness, (own, -1.0), forces.compressed[own].1);
        let still = self.mode(
            forces.factor(own),
            Some(pattern),
            &vec![0.0; stiffness.nodes.len() * stiffness.dim],
        );
        Some(Mode {
            at: scale(add(ends[0], ends[1]), 0.5),
            bowed: Some(ends),
            ..still
        })
    }

    /// Of some cases of one group.
    fn searched(&self, cases: &[usize]) -> Result<Vec<Searched>> {
        let (loads, mut tangent) = (
            &self.model.loads,
            Tangent::new(self.stiffness, self.model.loads.group(cases[0]))?,
        );
        let of_case = |&case: &usize| {
            check_interrupt()?;
            let (ceiling, listed) = (self.forces.case_euler[case], Pattern::listed(case));
            let (modes, count) = match case.checked_sub(loads.listed()) {
                _ if loads.is_free(case) => (Vec::new(), 0),
                None => (
                    tangent.buckled_under(
                        &listed,
                        &self.stiffness.stresses_under(&listed),
                        Wanted { count: 1, ceiling },
                    )?,
                    0,
                ),
                Some(own) => tangent.search(
                    &[case],
                    &self.forces.least[own],
                    &loads.combinations.starts(&[own], STARTS, 0),
                    Wanted {
                        count: SEARCHED_MODES,
                        ceiling,
                    },
                )?,
            };
            // The pattern that is worst for a member counts too.
            Ok((modes.into_iter().next(), count + usize::from(case >= loads.listed())))
        };
        cases.iter().map(of_case).collect()
    }

    fn add_buckling(&self, to: &mut Stability) -> Result<()> {
        let (loads, mut whole) = (&self.model.loads, None::<Buckled>);
        let cases = Vec::from_iter(0..loads.count());
        let batches: Vec<_> = cases
            .chunk_by(|&a, &b| loads.group(a) == loads.group(b))
            .flat_map(|own| own.chunks(BATCH))
            .collect();
        for batches in batches.chunks(BATCH) {
            let searched: Vec<_> = batches
                .par_iter()
                .map(|cases| self.searched(cases))
                .collect::<Result<_>>()?;
            for (buckled, count) in searched.into_iter().flatten() {
                let case = to.case_buckling.len();
                to.case_buckling.push(
                    Some(buckled.as_ref().map_or(self.forces.case_euler[case], |own| own.factor))
                        .filter(|own| own.is_finite()),
                );
                to.searched_patterns += count;
                let holds = buckled.filter(|_| loads.carries(case, CaseLimit::Buckling));
                whole = whole
                    .into_iter()
                    .chain(holds)
                    .min_by(|a, b| a.factor.total_cmp(&b.factor));
            }
        }
        let whole = whole.map(|own| self.mode(own.factor, Some(own.pattern), &own.shape));
        to.buckled = whole
            .into_iter()
            .chain(self.bowed())
            .min_by(|a, b| a.value.total_cmp(&b.value));
        Ok(())
    }

    /// What the settings ask for.
    pub fn stability(&self, settings: &Settings) -> Result<Stability> {
        let mut found = Stability::default();
        if settings.buckling || settings.seeks_buckling() {
            self.add_buckling(&mut found)?;
        }
        if let Some(vibrating) = self.model.loads.vibrating.filter(|_| settings.modes > 0) {
            let mut tangent = Tangent::new(self.stiffness, vibrating.group)?;
            let modes = tangent.vibrations(settings.modes)?;
            let frequency = |square: f64, shape: &[f64]| {
                if tangent.is_mechanism(shape) {
                    0.0
                } else {
                    square.sqrt() / TAU
                }
            };
            found.vibrations = modes
                .iter()
                .map(|(square, shape)| self.mode(frequency(*square, shape), None, shape))
                .collect();
        }
        Ok(found)
    }

    /// Of a mechanism, of members that would buckle, and failing those of a truss that would as a whole.
    pub fn warnings(&self, settings: &Settings, found: &Stability) -> Result<Vec<Warning>> {
        let (loads, mut warnings) = (&self.model.loads, Vec::new());
        let cure = if settings.seeks_buckling() {
            "allow more material, or add nodes and supports"
        } else {
            "add \"limits\": {\"buckling\": 2} or more, and run again"
        };
        for group in 0..loads.supports.len() {
            if let Some(shape) = Tangent::new(self.stiffness, group)?.mechanisms(&[], 1).first() {
                warnings.push(Warning::Mechanism {
                    at: describe(self.mode(0.0, None, shape).at, loads.dim),
                    cure,
                });
                break;
            }
        }
        // A modulus of 1 marks a problem without units, whose strains mean nothing.
        if self.stiffness.young == 1.0 && found.case_buckling.is_empty() {
            return Ok(warnings);
        }
        if let Some(Mode {
            value: factor @ ..1.0,
            pattern: Some(pattern),
            at,
            ..
        }) = self.bowed()
        {
            let members = self.stiffness.members();
            let count = members
                .iter()
                .filter(|member| member.bars.iter().any(|&own| self.forces.factor(own) < 1.0))
                .count();
            warnings.push(Warning::MembersBuckle {
                count,
                total: members.len(),
                factor,
                case: loads.names[pattern.case].clone(),
                at: describe(at, loads.dim),
                cure,
            });
        }
        if warnings.is_empty() {
            let searched = found
                .case_buckling
                .is_empty()
                .then(|| self.under_own_loads())
                .transpose()?;
            warnings.extend(searched.as_ref().unwrap_or(found).warning(loads, settings, "truss"));
        }
        Ok(warnings)
    }

    /// With the first mode of the whole whose factor is under 1, if there is one.
    fn under_own_loads(&self) -> Result<Stability> {
        let (loads, mut buckled) = (&self.model.loads, None);
        let least: Vec<f64> = self.forces.stresses.iter().map(|own| own[0]).collect();
        for group in (0..loads.supports.len()).filter(|&group| !loads.supports[group].is_free) {
            let cases: Vec<usize> = (0..loads.count()).filter(|&case| loads.group(case) == group).collect();
            let found = Tangent::new(self.stiffness, group)?
                .search(&cases, &least, &[], Wanted { count: 1, ceiling: 1.0 })?
                .0;
            buckled = buckled.or(found.into_iter().next());
        }
        Ok(Stability {
            buckled: buckled.map(|own| self.mode(own.factor, Some(own.pattern), &own.shape)),
            ..Stability::default()
        })
    }
}
