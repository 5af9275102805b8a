//! Erodes the analysed design from the domain's boundary too, where a `min_thickness` is asked for.
//!
//! The filter takes its mean over the domain alone, so a member on the boundary outlasts erosion at half the thickness of
//! any other (Clausen and Andreassen, 2017). Only the eroded design changes, so the part keeps its flat faces.

use super::filter::material_weights;
use super::{Context, Transform, Values, Variant};
use crate::density::model::DensityModel;
use crate::density::model::cells::DesignCells;
use crate::geometry::band::Band;
use crate::geometry::band::neighbours::Neighbours;
use crate::geometry::grid::unflatten;
use crate::optimise::stage::Stage;
use crate::parallel::chunks::each_pair;

/// A factor on the filtered field of each cell in the design's band, once that is known.
struct Boundary(Vec<f64>);

pub fn new(model: &DensityModel) -> Option<Box<dyn Transform>> {
    let transforms = &model.transforms;
    let erodes = transforms.projection.is_some_and(|own| own.offset > 0.0);
    (erodes && transforms.least_sizes.thickness.is_some()).then(|| Box::new(Boundary(Vec::new())) as _)
}

impl Transform for Boundary {
    /// It differs between the variants.
    fn is_linear(&self) -> bool {
        false
    }

    fn set_stage(&mut self, DesignCells { model, band, .. }: &DesignCells, _: Stage) -> bool {
        if self.0.is_empty() {
            self.0 = factors(model, band);
        }
        false
    }

    fn forward(&self, context: Context, values: &mut Values) {
        if matches!(context.variant, Variant::Eroded) {
            each_pair(values.current, &self.0, |value, factor| value * factor);
        }
    }

    fn pull_back(&self, context: Context, _: &[f64], gradient: &mut Values) {
        self.forward(context, gradient);
    }
}

fn factors(model: &DensityModel, band: &Band) -> Vec<f64> {
    let (grid, radius) = (&model.grid, model.filter(Stage::plain(1.0)).radius);
    let reach = [0, 1, 2].map(|a| usize::from(a < grid.dim) * (radius / grid.spacing[a]).ceil() as usize);
    let near = band.dilated(reach).select(|_, cell| !model.is_void(cell));
    let shares = material_weights(model, &near);
    // The middle of a wall of the domain must outlast the erosion, however thin that wall is.
    let (neighbours, mut most) = (Neighbours::new(&near, grid.dim, |_| true), shares.clone());
    for axis in (0..grid.dim).flat_map(|axis| std::iter::repeat_n(axis, reach[axis])) {
        most = near.map(|place, _| (neighbours.along(place, axis).iter()).fold(most[place], |a, &b| a.max(most[b])));
    }
    // The design goes on into its supports and loads.
    let attached = [model.loads.needed_nodes(), model.loads.attached_nodes()].concat();
    let cells = attached
        .iter()
        .flat_map(|&node| grid.cells_around(unflatten(grid.nodes(), node)));
    let attached = Band::from_cells(grid.cells, cells).with_images(model.transforms.mirror);
    let attached = attached.dilated(reach);
    let factor = |place: usize, cell: usize| attached.place(cell).map_or(shares[place] / most[place], |_| 1.0);
    band.taken_from(&near, &near.map(factor), 1.0)
}
