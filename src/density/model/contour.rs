//! What the steps need to know of the part's contour.

use super::DensityModel;
use crate::fem::zones::zone_shapes;
use crate::geometry::boolean::{Csg, guarded};
use crate::geometry::cut_sheet::Area;
use crate::geometry::exact::ExactShapes;
use crate::geometry::grid::unflatten;
use crate::geometry::hollow_edges;
use crate::geometry::mesh::Mesh;
use crate::linalg::vector::Point;
use crate::optimise::stage::Stage;

impl DensityModel {
    /// Whether the steps analyse the part itself, with each cell's density as the share of it that the part fills.
    pub fn follows_contour(&self) -> bool {
        self.transforms.projection.is_some_and(|own| own.follows_contour)
    }

    /// The filtered field's value on the contour.
    pub fn threshold(&self) -> f64 {
        self.transforms.projection.map_or(0.5, |own| own.nominal)
    }

    /// The filtered field's rise over one cell, at the face of a thick member.
    pub fn steepest_slope(&self) -> f64 {
        (self.grid.largest_spacing() / self.filter(Stage::plain(1.0)).radius).min(0.7)
    }

    /// How many of the problem's cells wide a bar must be to carry the largest load within the stress limit.
    pub fn bar_width(&self) -> f64 {
        *self.bar_width.get_or_init(|| {
            let (grid, limit) = (&self.problem.grid, self.stress_limit.unwrap_or(f64::INFINITY));
            let sizes = self
                .loads
                .forces()
                .map(|forces| forces.iter().map(|entry| entry.1.abs()).sum());
            let face = grid.spacing.iter().product::<f64>() / grid.largest_spacing();
            (sizes.fold(0.0, f64::max) / (limit * face)).powf(1.0 / (grid.dim - 1) as f64)
        })
    }

    /// All that may hold material, by its exact shapes. None if a boolean fails.
    pub fn full_solid(&self) -> Option<Mesh> {
        let (grid, shapes) = (&self.problem.grid, &zone_shapes(&self.problem));
        guarded(|| match grid.dim {
            2 => ExactShapes::<Area>::new(grid, shapes).full(),
            _ => ExactShapes::<Csg>::new(grid, shapes).full(),
        })
    }

    /// Points along the sharp hollow edges of all that may hold material, where stress counts, each with its
    /// outward direction.
    pub fn hollow_edges(&self) -> Vec<(Point, Point)> {
        let (own, shapes) = (&self.problem.grid, zone_shapes(&self.problem));
        let edges = self
            .full_solid()
            .map(|full| hollow_edges::on_shapes(own, &shapes, &full));
        let is_ignored = |cell: usize| {
            let mut around = self.grid.neighbourhood(unflatten(self.grid.cells, cell));
            around.any(|cell| self.ignored.place(cell).is_some())
        };
        let mut points = edges.unwrap_or_default();
        points.retain(|&(point, _)| !self.grid.cell_at(point).is_some_and(is_ignored));
        points
    }
}
