//! Solves the components of a grid's combinations, for their figures over all patterns.

use crate::density::evaluate::exact_solves::ExactSolves;
use crate::density::evaluate::peak_search::counted_nodes;
use crate::density::evaluate::reactions::ReactionSearch;
use crate::density::evaluate::stress_sites::StressSites;
use crate::density::model::DensityModel;
use crate::error::Result;
use crate::geometry::band::Banded;
use crate::linalg::columns::Columns;
use crate::loads::matrix::Loads;
use crate::optimise::outcome::assessment::Assessment;
use crate::optimise::outcome::pattern_peaks::{AtSites, PatternPeaks, PatternSites, StressedSites};
use crate::optimise::outcome::progress::{Progress, Reporter};
use crate::solver::Accuracy;

pub struct CombinationSolves<'a, 'b> {
    pub model: &'a DensityModel,
    pub densities: &'a Banded,
    pub solves: &'b mut ExactSolves<'a>,
    pub sites: Option<&'a dyn StressSites>,
    pub accuracy: Accuracy,
    pub is_proof: bool,
    /// Takes an outcome that all ranks must know of.
    pub agreed: &'b dyn Fn(Result<()>) -> Result<()>,
}

/// The sites that are singular under any component.
fn singular_sites(loads: &Loads, sites: &dyn StressSites) -> Vec<usize> {
    let mut any = vec![false; sites.count()];
    for column in loads.listed()..loads.matrix.count() {
        any.iter_mut()
            .zip(sites.singular(column))
            .for_each(|(any, own)| *any |= own);
    }
    (0..any.len()).filter(|&site| any[site]).collect()
}

impl CombinationSolves<'_, '_> {
    /// All ranks must call this together.
    pub fn add_to(self, to: &mut Assessment, reporter: &mut Reporter) -> Result<()> {
        let (model, sites, solves) = (self.model, self.sites, self.solves);
        let (loads, (nodes, share)) = (&*model.loads, counted_nodes(model, self.densities, &solves.cuts));
        let site_point = |site: usize| sites.map_or([0.0; 3], |own| own.point(site));
        let weight = |site: usize| sites.map_or(1.0, |own| own.weight(site));
        let node_point = |place: usize| model.grid.node_point(nodes.index(place));
        let stresses = sites.map(|own| StressedSites {
            share: own.share(&model.grid, &solves.cuts),
            width: 6,
            point: &site_point,
            weight: &weight,
            unit: own.envelope().map(|own| own.1),
            singular: singular_sites(loads, own),
        });
        let mut peaks = PatternPeaks::new(
            loads,
            PatternSites {
                nodes: (share, &node_point),
                stresses,
                is_proof: self.is_proof,
            },
        );
        let total = loads.combinations.components.len();
        let mut reactions = ReactionSearch::new(model, &solves.masses, &[], total);
        peaks.search(true, &mut |batch, each| {
            let (patterns, are_components) = (batch.patterns, batch.are_components);
            // Trials only choose among the sites.
            let accuracy = if are_components {
                self.accuracy
            } else {
                Accuracy::Survey
            };
            let outcome = solves.solve(&loads.columns_of(patterns), accuracy, &mut |solved| {
                let column = patterns[solved.column]
                    .factors
                    .first()
                    .map_or(loads.listed(), |own| own.0);
                if are_components {
                    reactions.receive(column - loads.listed(), &solved, [0].into_iter());
                }
                let (field, stresses) = (solved.solution.field, sites.map(|own| own.stresses(solved.solution)));
                each(
                    solved.column,
                    AtSites {
                        listed: &solved.folded.displacement,
                        nodes: &|place| {
                            let [x, y, z] = field.at(nodes.index(place));
                            [x, y, z, 0.0, 0.0, 0.0]
                        },
                        stresses: &|site| stresses.as_ref().map_or([0.0; 6], |own| own(site)),
                        singular: &sites.map_or(Vec::new(), |own| own.singular(column)),
                    },
                );
                let solved = usize::from(are_components) * (solved.column + 1) * total / patterns.len();
                reporter.report(Progress::Evaluating { solved, total })
            });
            (self.agreed)(outcome)
        })?;
        peaks.add_to(to, &reactions.of_components());
        Ok(())
    }
}
