//! Finds each case's reactions, from the elastic forces at the held nodes.

use super::exact_solves::ExactSolution;
use super::images::Image;
use super::images::Images;
use crate::density::model::DensityModel;
use crate::fem::rigid::Resultant;
use crate::geometry::band::Band;
use crate::geometry::grid::{flatten, reversed, unflatten};
use crate::linalg::vector::{Point, scale, sub};
use crate::loads::reactions::{Reactions, SupportForce, add_sums};
use crate::parallel::ranks;

pub struct ReactionSearch<'a> {
    model: &'a DensityModel,
    /// For each group, with the cells at its held nodes.
    groups: Vec<(Reactions<'a>, Band)>,
    /// For each column, so many reflections, each with room for so many sums.
    sums: Vec<Resultant>,
    reflections: usize,
    room: usize,
}

impl<'a> ReactionSearch<'a> {
    /// For so many `columns`: the sources of the `images`, a basis, or without images the components.
    pub fn new(model: &'a DensityModel, masses: &[f64], images: &[Image], columns: usize) -> Self {
        let (grid, mut groups) = (&model.grid, Vec::new());
        for supports in &model.loads.supports {
            let cells = supports
                .held
                .iter()
                .flat_map(|&node| grid.cells_around(unflatten(grid.nodes(), node)));
            groups.push((
                Reactions::new(supports, masses, |node| grid.point_of(node)),
                Band::from_cells(grid.cells, cells),
            ));
        }
        let reflections = 1 + images.iter().map(|image| image.axes).max().unwrap_or(0);
        let room = groups.iter().map(|own| own.0.zeros().len()).max().unwrap_or(0);
        Self {
            model,
            groups,
            sums: vec![Resultant::default(); columns * reflections * room],
            reflections,
            room,
        }
    }

    /// `reflections` are those across which cases follow from the column, each with a bit for its axes.
    pub fn receive(&mut self, column: usize, solved: &ExactSolution, reflections: impl Iterator<Item = usize>) {
        let (model, grid, (reactions, cells)) = (self.model, &self.model.grid, &self.groups[solved.group]);
        let (system, solution, mut forces) = (&model.systems[solved.group], solved.solution, Vec::new());
        let expansion = system.expansion_forces();
        for (cell, modulus) in cells
            .indices()
            .filter(|&cell| solution.cuts.owns(cell))
            .map(|cell| (cell, solved.moduli.at(flatten(grid.cells, cell))))
            .filter(|own| own.1 > 0.0)
        {
            let strain = solution.temperature * model.expansion_at(flatten(grid.cells, cell));
            let both = system
                .corner_forces(solution.field.around(cell))
                .into_iter()
                .zip(expansion);
            let own = both.map(|(total, free)| scale(sub(total.1, scale(free.1, strain)), modulus));
            forces.extend(
                grid.corners(cell)
                    .zip(own)
                    .filter(|own| system.supports.fixed[own.0] != 0),
            );
        }
        for axes in reflections {
            let sums = &mut self.sums[(column * self.reflections + axes) * self.room..][..self.room];
            let image = |node: usize| reversed(grid.nodes(), axes, node);
            let turned = |own: Point| std::array::from_fn(|a| if axes >> a & 1 == 1 { -own[a] } else { own[a] });
            sums.fill(Resultant::default());
            forces
                .iter()
                .for_each(|&(node, force)| reactions.add(image(node), turned(force), sums));
            let is_own = |node: usize| solution.cuts.owns(unflatten(grid.nodes(), node));
            let moved = |node: usize| scale(solution.displacement(node), is_own(node).into());
            reactions.add_springs(|node| turned(moved(image(node))), sums);
        }
    }

    /// Without `images` the columns were a basis, and else each rank has solved some, or its slab of each. All must call this together.
    pub fn finish(mut self, images: Option<&Images>) -> Vec<Vec<SupportForce>> {
        let loads = &self.model.loads;
        let ranks = if images.is_some() {
            ranks::all()
        } else {
            ranks::of_grid()
        };
        ranks.sum(bytemuck::cast_slice_mut(&mut self.sums));
        let of_case = |case: usize| {
            let reactions = &self.groups[loads.groups[case]].0;
            let mut sums = reactions.zeros();
            let mut add = |column: usize, axes: usize, factor: f64| {
                add_sums(
                    &mut sums,
                    factor,
                    &self.sums[(column * self.reflections + axes) * self.room..],
                )
            };
            match images.map(|images| images.images[case]) {
                Some(image) => add(image.source, image.axes, image.factor),
                None => (loads
                    .rank
                    .compression
                    .iter()
                    .flat_map(|own| own.coefficients.column(case)))
                .for_each(|&(column, factor)| add(column, 0, factor)),
            }
            reactions.of_column(loads, case, sums)
        };
        (0..loads.listed()).map(of_case).collect()
    }

    /// The same if the columns were the components of the combinations.
    pub fn of_components(mut self) -> Vec<Vec<SupportForce>> {
        let loads = &self.model.loads;
        let reactions = &self.groups[loads.group(loads.listed())].0;
        ranks::all().sum(bytemuck::cast_slice_mut(&mut self.sums));
        let of_component = |own: usize| {
            let mut sums = reactions.zeros();
            add_sums(&mut sums, 1.0, &self.sums[own * self.room..]);
            reactions.of_column(loads, loads.listed() + own, sums)
        };
        (0..loads.combinations.components.len()).map(of_component).collect()
    }
}
