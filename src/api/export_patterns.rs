//! A deck has no combinations, so their governing patterns become the listed cases of a second model.

use super::export_deck::DeckExport;
use super::export_deck::Meshing;
use super::prepare::discretise;
use crate::api::export_deck::Written;
use crate::error::Result;
use crate::loads::matrix::Loads;
use crate::loads::patterns::combinations::Pattern;
use crate::optimise::limits::terms::Terms;
use crate::optimise::model::Model;
use crate::optimise::outcome::governing_pattern::GoverningPattern;
use crate::optimise::outcome::peaks::values;
use crate::optimise::outcome::progress::Reporter;
use crate::optimise::outcome::stability::Buckling;
use crate::optimise::outcome::verdict::Limit;
use crate::problem::definition::MethodProblem;
use crate::problem::definition::settings::{Overrides, Settings};
use crate::problem::design::Design;
use std::sync::Arc;

/// What an analysis over all patterns has found.
struct Governing {
    limits: Vec<Limit>,
    buckling: Option<Buckling>,
    /// As [`crate::optimise::outcome::assessment::Assessment::patterns`].
    patterns: Vec<Pattern>,
    stresses: Vec<f64>,
}

impl Governing {
    /// Those of the limits come first, then those of each combination's largest figures. The listed cases of the most
    /// stress take turns with the patterns that govern other places.
    fn first(&self, loads: &Loads, count: usize) -> Vec<Pattern> {
        let limits = self.limits.iter().filter_map(|own| own.governing.clone());
        let buckled = self.buckling.iter().filter_map(|own| own.governing.clone());
        let (worst, others) = self
            .patterns
            .split_at(self.patterns.len().min(2 * loads.combinations.count()));
        let mut listed = Vec::from_iter(0..loads.listed());
        listed.sort_by(|&a, &b| self.stresses[b].total_cmp(&self.stresses[a]));
        let turn = |own: usize| {
            listed
                .get(own)
                .map(|&case| Pattern::listed(case))
                .into_iter()
                .chain(others.get(own).cloned())
        };
        let rest = (0..listed.len().max(others.len())).flat_map(turn);
        let mut chosen = Vec::new();
        for pattern in limits.chain(buckled).chain(worst.iter().cloned()).chain(rest) {
            if chosen.len() < count && !chosen.contains(&pattern) {
                chosen.push(pattern);
            }
        }
        chosen.sort_by_key(|own| own.case);
        chosen
    }
}

impl DeckExport<'_> {
    /// As [`Self::meshed`]. The patterns are chosen under `all` the settings, with any limit on buckling.
    pub fn of_patterns(
        &self,
        design: &Design,
        (meshing, overrides): (Meshing, &Overrides),
        all: &Settings,
        reporter: &mut Reporter,
    ) -> Result<Written> {
        let settings = &Settings {
            modes: 0,
            ..all.clone()
        };
        let (model, cases) =
            DeckExport { settings, ..*self }.listing_patterns(design, (meshing, overrides), reporter)?;
        let settings = &Settings {
            limits: None,
            ..self.settings.clone()
        };
        let (elements, mut steps) = DeckExport {
            model: &*model,
            settings,
            ..*self
        }
        .meshed(design, meshing, reporter)?;
        steps.iter_mut().for_each(|step| step.case = cases[step.case]);
        Ok((elements, steps))
    }

    fn governing_patterns(&self, design: &Design, meshing: Meshing, reporter: &mut Reporter) -> Result<Governing> {
        let (model, settings) = (self.model, self.settings);
        Ok(match meshing {
            Meshing::Cells => {
                let found = model.evaluate(settings, &model.part(model.physical(design)?)?, reporter)?;
                Governing {
                    buckling: found.stability.buckling(model.loads()),
                    stresses: values(&found.stresses),
                    limits: found.limits,
                    patterns: found.patterns,
                }
            }
            Meshing::Fitted => {
                let part = model.evaluate_solid(settings, &model.given_solid(design, "--mesh", reporter)?, reporter)?;
                Governing {
                    limits: part.limits,
                    buckling: part.buckling,
                    patterns: part.patterns,
                    stresses: part.peaks.case_stress,
                }
            }
        })
    }

    /// A model whose only cases are the patterns that govern a design, and the case that each is from. It has no limits,
    /// since not all hold in each.
    fn listing_patterns(
        &self,
        design: &Design,
        (meshing, overrides): (Meshing, &Overrides),
        reporter: &mut Reporter,
    ) -> Result<(Arc<dyn Model>, Vec<usize>)> {
        let loads = self.model.loads();
        let patterns = self
            .governing_patterns(design, meshing, reporter)?
            .first(loads, self.cases);
        let named = |own: &Pattern| {
            let words = GoverningPattern::new(loads, own).map(|own| format!(": {}", own.description));
            (
                loads.names[own.case].clone() + &words.unwrap_or_default(),
                own.factors.clone(),
            )
        };
        // The first model has given all warnings.
        let mut method = self.problem.define(overrides, &mut Vec::new())?.method;
        match &mut method {
            MethodProblem::Density(own) => &mut Arc::make_mut(own).loading,
            MethodProblem::Truss(own) => &mut own.loading,
        }
        .chosen = Some(patterns.iter().map(named).collect());
        let model = discretise(&method, Terms::default(), &mut Vec::new())?;
        Ok((model, patterns.iter().map(|own| own.case).collect()))
    }
}
