//! Finds each case's largest displacement and stress.

use super::images::{Multiple, mirrored_gauge};
use super::norm_search::NormSearch;
use super::solution::Solution;
use super::stress_sites::StressSites;
use crate::density::model::DensityModel;
use crate::geometry::band::Banded;
use crate::geometry::band::blocked::Blocked;
use crate::geometry::grid::{Zone, unflatten};
use crate::optimise::outcome::assessment::Assessment;
use crate::parallel::ranks::Share;
use crate::solver::multigrid::cuts::Cuts;

pub struct PeakSearch<'a> {
    model: &'a DensityModel,
    /// With the nodes that count.
    displacement: (NormSearch<3>, Blocked),
    stress: Option<(NormSearch<6>, &'a dyn StressSites)>,
    gauges: NormSearch<3>,
}

/// Nearly empty cells move freely and say nothing about the part, so only the nodes of half-dense cells count. In
/// a design that is still mostly under half density, those of the cells from the mean density up do.
pub fn counted_nodes(model: &DensityModel, Banded { band, values }: &Banded, cuts: &Cuts) -> (Blocked, Share) {
    let designed = band
        .numbers()
        .zip(values)
        .filter(|cell| model.zones[cell.0] == Zone::Design)
        .map(|cell| *cell.1);
    let volume: f64 = designed.clone().sum();
    let has_formed = 2.0 * designed.filter(|&density| density >= 0.5).count() as f64 >= volume;
    let dense = if has_formed {
        0.5
    } else {
        (0.999 * volume / model.design_cells()).min(0.5)
    };
    let nodes = Blocked::new(
        &band
            .select(|place, _| values[place] >= dense)
            .corners(model.grid.nodes()),
    );
    let share = cuts.share(nodes.len(), (0..nodes.len()).map(|place| nodes.index(place)));
    (nodes, share)
}

impl<'a> PeakSearch<'a> {
    pub fn new(model: &'a DensityModel, densities: &Banded, sites: Option<&'a dyn StressSites>, cuts: &Cuts) -> Self {
        let (cases, (counted, share)) = (model.loads.listed(), counted_nodes(model, densities, cuts));
        let search = |sites: &dyn StressSites| {
            NormSearch::new(
                sites.share(&model.grid, cuts),
                cases,
                sites.envelope().map(|(slots, unit)| (slots.len(), unit)),
            )
        };
        let (grid, gauges) = (&model.grid, &model.loads.gauges.nodes);
        let at_gauges = gauges
            .iter()
            .map(|gauge| unflatten(grid.nodes(), gauge.dofs[0] / grid.dim));
        Self {
            model,
            displacement: (NormSearch::new(share, cases, None), counted),
            stress: sites.map(|sites| (search(sites), sites)),
            gauges: NormSearch::new(cuts.share(gauges.len(), at_gauges), cases, Some((gauges.len(), 1.0))),
        }
    }

    /// What one basis solution takes to keep.
    pub fn bytes_per_column(&self) -> usize {
        self.displacement.0.bytes_per_column() + self.stress.as_ref().map_or(0, |stress| stress.0.bytes_per_column())
    }

    /// Says that the columns to come are a basis of the cases.
    pub fn expect_basis(&mut self) {
        self.displacement.0.expect_basis();
        self.stress.iter_mut().for_each(|stress| stress.0.expect_basis());
        self.gauges.expect_basis();
    }

    /// `multiples` are the cases that follow from the column, unless it is of a basis. Returns its largest stress, if
    /// that is looked for.
    pub fn receive(&mut self, column: usize, solution: Solution, multiples: &[Multiple]) -> Option<f64> {
        let (model, gauges, (displacement, nodes)) = (self.model, &self.model.loads.gauges, &mut self.displacement);
        let of_node = |place: usize| solution.field.at(nodes.index(place));
        displacement.receive(column, of_node, (&[], |_, _| None), &[]);
        let of_gauge = |number: usize| {
            let (gauge, mut parts) = (&gauges.nodes[number], [0.0; 3]);
            let moved = solution.displacement(gauge.dofs[0] / model.grid.dim);
            gauge
                .dofs
                .iter()
                .map(|dof| dof % model.grid.dim)
                .for_each(|axis| parts[axis] = moved[axis] / gauges.limits[gauge.limit]);
            parts
        };
        let image = |axes, gauge| mirrored_gauge(model, axes, gauge);
        self.gauges.receive(column, of_gauge, (multiples, image), &[]);
        let (stress, sites) = self.stress.as_mut()?;
        let own = multiples.iter().find(|multiple| multiple.axes == 0);
        let singular = own.map_or(Vec::new(), |own| sites.singular(own.case));
        let image = |axes, slot| sites.image(axes, slot);
        Some(stress.receive(column, sites.stresses(solution), (multiples, image), &singular))
    }

    /// Each column's peaks, and under limits the envelopes. All ranks must call this together.
    pub fn finish(self) -> Assessment {
        let (DensityModel { grid, loads, .. }, (displacement, nodes)) = (self.model, self.displacement);
        let point = |place: usize| grid.node_point(nodes.index(place));
        let displacements = displacement.finish(loads, point, |_| Vec::new()).0;
        let (stresses, envelope) = self.stress.map_or((Vec::new(), None), |(stress, sites)| {
            let (peaks, values) = stress.finish(loads, |site| sites.point(site), |case| sites.singular(case));
            let envelope = sites.envelope().zip(values);
            (peaks, envelope.map(|((band, _), values)| Banded { band, values }))
        });
        Assessment {
            displacements,
            stresses,
            envelope,
            gauges: self
                .gauges
                .finish(loads, |_| [0.0; 3], |_| Vec::new())
                .1
                .unwrap_or_default(),
            ..Assessment::default()
        }
    }
}
