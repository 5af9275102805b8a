//! The exact figures of a truss under every case.

use super::combinations;
use super::equilibrium::Equilibrium;
use super::forces::Forces;
use super::stability::Analysed;
use crate::error::Result;
use crate::fem::mounting::sorted;
use crate::fem::stress::Governing;
use crate::geometry::band::Banded;
use crate::geometry::bars::Bars;
use crate::linalg::columns::Columns;
use crate::linalg::vector::bounds;
use crate::loads::patterns::combinations::Pattern;
use crate::optimise::outcome::assessment::{Assessment, Fields};
use crate::optimise::outcome::envelope::Envelope;
use crate::optimise::outcome::peaks::{Peak, beyond_linear_theory, values, worst_carrying};
use crate::optimise::outcome::progress::Reporter;
use crate::parallel::simd::{dot, largest};
use crate::problem::definition::settings::Settings;
use crate::truss::model::TrussModel;
use crate::truss::stiffness::{Solution, Stiffness};
use crate::warning::Warning;
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// A truss with its figures and its verdict. Figures of bars are of those that have an area.
pub struct Assessed {
    pub found: Assessment,
    stiffness: Stiffness,
    forces: Forces,
}

/// Each listed case's compliance, reactions and peaks.
fn of_listed(model: &TrussModel, stiffness: &Stiffness, forces: &mut Forces) -> Assessment {
    let (reactions, forces) = (stiffness.reactions(), Mutex::new(forces));
    let (Bars { dim, nodes, .. }, gauges) = (&model.ground, &model.loads.gauges);
    let at_gauges = Envelope::new(gauges.nodes.len());
    let highest =
        |peaks: &mut dyn Iterator<Item = Peak>| peaks.max_by(|a, b| a.value.total_cmp(&b.value)).unwrap_or_default();
    let peaks = |case: usize| {
        let Equilibrium { solution, energy, .. } = stiffness.equilibrium(&model.loads.matrix.dense(case));
        let Solution {
            displacement: u,
            compliance,
            listed,
        } = solution;
        let (loaded, stresses) = (&listed[model.loads.first_row(case)..], stiffness.stresses(&u));
        gauges
            .nodes
            .iter()
            .enumerate()
            .for_each(|(number, gauge)| at_gauges.raise(number, gauges.ratio(gauge, |row| loaded[row]), case));
        let extremes: Vec<_> = stresses.iter().map(|&stress| [stress; 2]).collect();
        forces
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .receive(&model.loads, case, &extremes);
        let of_node = |(u, &node): (&[f64], &usize)| Peak {
            value: dot(u, u).sqrt(),
            at: nodes[node],
        };
        let of_bar = |(own, &bar): (usize, &usize)| Peak {
            value: stresses[own].abs(),
            at: model.ground.middle(bar),
        };
        let counted = stiffness.bars.iter().enumerate().filter(|bar| model.counted[*bar.1]);
        (
            ((compliance, energy), reactions(case, &u)),
            (
                highest(&mut u.chunks(*dim).zip(&stiffness.nodes).map(of_node)),
                highest(&mut counted.map(of_bar)),
            ),
        )
    };
    let (((case_compliance, case_energy), reactions), (displacements, stresses)) =
        (0..model.loads.listed()).into_par_iter().map(peaks).unzip();
    Assessment {
        case_compliance,
        case_energy,
        reactions,
        displacements,
        stresses,
        gauges: at_gauges.finish(),
        ..Assessment::default()
    }
}

fn fields(stiffness: &Stiffness, case: usize, pattern: &Pattern) -> Fields {
    let u = stiffness
        .equilibrium(&stiffness.loads.matrix.combine_some(&pattern.factors))
        .solution
        .displacement;
    let reached = sorted(stiffness.elements.iter().flat_map(|own| own.ends).collect());
    Fields {
        case,
        displacement: Banded::list(
            reached
                .iter()
                .map(|&own| stiffness.at(&u, own).map(|value| value as f32))
                .collect(),
        ),
        stress: Banded::list(stiffness.stresses(&u).into_iter().map(|stress| stress as f32).collect()),
    }
}

impl Assessed {
    pub fn new(model: &TrussModel, settings: &Settings, areas: &[f64]) -> Result<Self> {
        let stiffness = Stiffness::of_areas(model.system(), areas)?;
        let mut forces = Forces::new(model, &stiffness);
        let mut found = of_listed(model, &stiffness, &mut forces);
        if model.loads.has_combinations() {
            combinations::add_figures(model, &stiffness, &mut forces, &mut found)?;
        }
        found.axial = model.stress_limit().map(|_| forces.peaks(model, &stiffness));
        found.stability = Analysed {
            model,
            stiffness: &stiffness,
            forces: &forces,
        }
        .stability(settings)?;
        found.limits = model.verdict_terms.judge(&model.loads, &found);
        found.volume = Some(model.volume_of(areas));
        Ok(Self {
            found,
            stiffness,
            forces,
        })
    }

    pub fn member_areas(&self) -> impl Iterator<Item = f64> {
        self.stiffness
            .members()
            .iter()
            .map(|own| self.stiffness.areas[own.bars[0]])
    }

    /// Adds the members, the mass and the fields of two cases, and warns of what is amiss.
    pub fn detailed(self, model: &TrussModel, settings: &Settings, reporter: &mut Reporter) -> Result<Assessment> {
        let Self {
            mut found,
            stiffness,
            forces,
        } = self;
        let (nodes, loads) = (&model.ground.nodes, &model.loads);
        found.case_energy.retain(|_| loads.is_self_strained());
        reporter.warn(beyond_linear_theory(
            largest(&values(&found.displacements)),
            bounds(nodes.iter().copied()),
            model.problem.young,
        ));
        reporter.warn(
            Analysed {
                model,
                stiffness: &stiffness,
                forces: &forces,
            }
            .warnings(settings, &found.stability)?,
        );
        let turns =
            loads.supports.iter().any(|own| !own.motions.is_empty()) && !found.stability.case_buckling.is_empty();
        reporter.warn(turns.then_some(Warning::TurningBodies));
        let fields_of = |case: usize| fields(&stiffness, case, &loads.numbered(case, &found.patterns));
        let [fields, part_fields] =
            [found.governing_case(), worst_carrying(loads, &found.stresses)].map(|case| case.map(fields_of));
        let ratios = || {
            forces
                .ratios(model, &stiffness)
                .into_iter()
                .map(|(ratio, case)| Governing::new(ratio, case))
                .collect()
        };
        Ok(Assessment {
            mass: model
                .problem
                .mass_density
                .zip(found.volume)
                .map(|(density, volume)| density * volume),
            envelope: model.stress_limit().map(|_| Banded::list(ratios())),
            members: forces.members(model, &stiffness),
            fields,
            part_fields,
            ..found
        })
    }
}
