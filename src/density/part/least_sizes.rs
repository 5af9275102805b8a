//! Gives a part the `min_thickness` and the `fillet` that were asked for, where the steps have left it short of them.
//!
//! Both only add material, so no load loses its path. A thin member gets a row of balls along its middle. Hollows are
//! filled by moving the surface out by the fillet's radius, and in again.

use super::thickness::through;
use crate::density::model::DensityModel;
use crate::geometry::cut_cells::{CutCells, Facet};
use crate::geometry::distances::Distances;
use crate::geometry::exact::{Region, Sampled, surface_near};
use crate::geometry::grid::Grid;
use crate::geometry::mesh::Mesh;
use crate::linalg::vector::{Point, add, scale, sub};
use crate::optimise::stage::Stage;
use crate::problem::definition::LeastSizes;
use rayon::prelude::*;

/// In 2D and in 3D: the cells are divided until so many make the smallest radius, but at most so often.
const CELLS_IN_RADIUS: [(f64, f64); 2] = [(4.0, 4.0), (2.0, 2.0)];
/// A contour cuts a ball's corners. So the radii are this much larger than asked for, and a ball's again in each round.
const ALLOWANCE: f64 = 0.04;
/// A fillet takes two contours, which cut off this share of a cell between them.
const FILLET_ALLOWANCE: f64 = 0.25;
const MOST_ROUNDS: usize = 4;
/// Two surfaces that should meet overlap by this share of a cell, since the booleans leave slivers between equal ones.
const OVERLAP: f64 = 0.1;

pub struct Sizing<'a> {
    model: &'a DensityModel,
    sizes: LeastSizes,
    /// Over the domain, and with room for all that lies around it.
    grid: Grid,
    padded: Grid,
    reach: f64,
    solids: Option<Distances>,
    /// Balls along the middles of members, which the part holds at any level.
    cores: Vec<(Point, f64)>,
}

impl<'a> Sizing<'a> {
    /// None if a boolean fails.
    pub fn new<R: Region>(model: &'a DensityModel) -> Option<Self> {
        let (own, mut sizes) = (&model.grid, model.transforms.least_sizes);
        let radii = [sizes.thickness.map(|thickness| 0.5 * thickness), sizes.fillet];
        let smallest = radii.into_iter().flatten().fold(f64::INFINITY, f64::min);
        let (wanted, most) = CELLS_IN_RADIUS[own.dim - 2];
        let grid = own.divided((wanted * own.largest_spacing() / smallest).ceil().clamp(1.0, most) as usize);
        let least = FILLET_ALLOWANCE * grid.largest_spacing();
        sizes.fillet = sizes.fillet.map(|radius| radius + least.max(ALLOWANCE * radius));
        let reach = sizes.fillet.unwrap_or(0.0) + 2.0 * grid.largest_spacing();
        // The shapes and the contour reach two cells past the domain.
        let padded = grid.padded(|axis| ((reach + 2.0 * own.spacing[axis]) / grid.spacing[axis]).ceil() as usize);
        let mut solids = None;
        if sizes.fillet.is_some() && !model.shapes.solid.is_empty() {
            let surface = surface_near::<R>(own, &model.shapes.solid)?;
            solids = Some(Distances::new(&padded, surface, reach));
        }
        Some(Self {
            model,
            sizes,
            grid,
            padded,
            reach,
            solids,
            cores: Vec::new(),
        })
    }

    /// The sizes take volume, for which the level must rise. That must not wear through any member of this `part`. The
    /// filter leaves the field flat in those that are wider than itself, so they are safe.
    pub fn keep_members_of(&mut self, part: &Mesh) {
        let (cut, widest) = (
            CutCells::new(&self.grid, part),
            2.0 * self.model.filter(Stage::plain(1.0)).radius,
        );
        let ball = |facet: &Facet| {
            let depth = through(&self.grid, &cut, facet, widest)?;
            let width = (self.sizes.thickness).unwrap_or(depth.min(self.model.grid.largest_spacing()));
            self.ball(facet, depth, width)
        };
        self.cores = cut.facets().par_iter().filter_map(ball).collect();
    }

    /// The part that `cut` makes of a field's contour, once that has the sizes.
    pub fn part<R: Region, T>(
        &self,
        (field, level): (&dyn Sampled, f64),
        cut: impl Fn(R) -> Option<(Mesh, T)>,
    ) -> Option<(Mesh, T)> {
        let own = &self.model.grid;
        let mut body = Distances::new(&self.padded, R::of_contour(own, field, level).surface(own)?, self.reach);
        if let Some(solids) = &self.solids {
            body.unite(solids, OVERLAP * self.grid.smallest_spacing());
        }
        body.add_balls(&self.cores);
        let mut part = cut(self.filleted(&body)?)?;
        for round in 1..=MOST_ROUNDS {
            let balls = self
                .sizes
                .thickness
                .map(|thickness| self.for_thin_places(&part.0, thickness, round));
            let Some(balls) = balls.filter(|balls| !balls.is_empty()) else {
                break;
            };
            body.add_balls(&balls);
            part = cut(self.filleted(&body)?)?;
        }
        Some(part)
    }

    fn filleted<R: Region>(&self, body: &Distances) -> Option<R> {
        let own = &self.model.grid;
        let Some(radius) = self.sizes.fillet else {
            return Some(R::of_contour(own, body, 0.0));
        };
        let outer = R::of_contour(own, body, body.level(radius)).surface(own)?;
        let mut filled = body.clone();
        filled.unite(&Distances::new(&self.padded, outer, self.reach), radius);
        Some(R::of_contour(own, &filled, 0.0))
    }

    fn for_thin_places(&self, part: &Mesh, thickness: f64, round: usize) -> Vec<(Point, f64)> {
        let (cut, least) = (CutCells::new(&self.grid, part), thickness * (1.0 + 0.25 * ALLOWANCE));
        let ball = |facet: &Facet| {
            let depth = through(&self.grid, &cut, facet, least).filter(|&depth| depth < least)?;
            self.ball(facet, depth, thickness * (1.0 + ALLOWANCE * round as f64))
        };
        cut.facets().par_iter().filter_map(ball).collect()
    }

    /// One of this `width` for a member that is `depth` thick under a facet. None where the user's own shapes are thin.
    fn ball(&self, facet: &Facet, depth: f64, width: f64) -> Option<(Point, f64)> {
        let (shapes, step) = (&self.model.shapes, OVERLAP * self.grid.smallest_spacing());
        let middle = sub(facet.at, scale(facet.normal, 0.5 * depth));
        let at = |way: f64| add(middle, scale(facet.normal, way));
        let is_solid = |way: f64| shapes.solid.iter().any(|shape| shape.contains(at(way), 0.0));
        if is_solid(0.5 * depth - step) || is_solid(step - 0.5 * depth) {
            return None;
        }
        // How far the ball may reach to one side. That is a little past a boundary.
        let room = |side: f64| {
            let is_barred = |&way: &f64| self.grid.cell_at(at(side * way)).is_none() || !shapes.allows(at(side * way));
            let ways = (1..).map(|steps| 0.5 * depth + f64::from(steps) * step);
            ways.take_while(|&way| way < width).find(is_barred)
        };
        let ends = match [room(-1.0), room(1.0)] {
            [Some(back), Some(ahead)] if back + ahead < width => return None,
            [Some(back), _] if back < 0.5 * width => [-back - step, width - back + step],
            [_, Some(ahead)] if ahead < 0.5 * width => [ahead - step - width, ahead + step],
            _ => [-0.5 * width, 0.5 * width],
        };
        Some((at(0.5 * (ends[0] + ends[1])), 0.5 * (ends[1] - ends[0])))
    }
}
