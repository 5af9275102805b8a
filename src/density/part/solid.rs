//! The solid that is made of a design: a smooth contour, cut to the exact shapes, with the volume that was asked for.

use super::Detail;
use super::crumbs::without_crumbs;
use super::least_sizes::Sizing;
use super::sites::cells_at;
use crate::density::model::DensityModel;
use crate::error::{Error, Result, require};
use crate::fem::zones::bodies;
use crate::geometry::band::Banded;
use crate::geometry::boolean::{Csg, guarded};
use crate::geometry::cut_sheet::Area;
use crate::geometry::exact::{ExactShapes, Region};
use crate::geometry::grid::{Grid, Zone};
use crate::geometry::level_field::LevelField;
use crate::geometry::mesh::Mesh;
use crate::geometry::surface;
use crate::optimise::outcome::progress::Reporter;
use crate::problem::design::Design;
use crate::warning::Warning;

/// The level is moved until the volume is this near, in a rough solid and in the true one, or for so many cuts.
const VOLUME_TOLERANCES: [f64; 2] = [2e-2, 2e-3];
const MOST_CUTS: usize = 6;

impl DensityModel {
    /// In 2D, a plate of the problem's thickness.
    pub fn solid_of(&self, densities: &Banded, detail: Detail, reporter: &mut Reporter) -> Mesh {
        let exact = guarded(|| match self.grid.dim {
            2 => self.cut::<Area>(densities, detail),
            _ => self.cut::<Csg>(densities, detail),
        });
        let (mut mesh, count) = exact.unwrap_or_else(|| {
            reporter.warn([Warning::StlFollowsCells]);
            // Smoothing would bulge the edges of a plate.
            let mesh = match self.grid.dim {
                2 => surface::matched(&Grid { dim: 3, ..self.grid }, densities),
                _ => surface::of_equal_volume(&self.grid, densities),
            };
            without_crumbs(self, mesh)
        });
        // The surface keeps the volume, so it may part where the design cut at half density does not.
        let says_so = |known: &Warning| matches!(known, Warning::InPieces(..) | Warning::CarriesNothing(_));
        if !reporter.warnings.iter().any(says_so) && count > 1 && count > bodies(&self.grid, &self.zones).1.len() {
            reporter.warn([Warning::StlInPieces(count)]);
        }
        mesh.separate_vertices();
        mesh
    }

    /// A user's mesh is taken as it is.
    pub fn solid_of_given(&self, design: &Design, place: &str, reporter: &mut Reporter) -> Result<Mesh> {
        if let Design::Solid(given) = design {
            let (grid, solid) = (&self.grid, given.solid(&self.grid)?);
            // Overlapping shells must become one, or their common cells would count twice.
            let united = guarded(|| match grid.dim {
                2 => Area::under(grid, &solid.mesh, [0.0; 3]).surface(grid),
                _ => Csg::of_any(&solid.mesh).unsimplified(),
            });
            let cause = "its bodies could not be united; export it again as one clean solid";
            return united.ok_or_else(|| Error::input(&given.name, cause));
        }
        let densities = self.densities(design)?;
        let is_designed = |cell: &(usize, &f64)| self.zones[cell.0] == Zone::Design;
        let designed = densities.band.numbers().zip(&densities.values).filter(is_designed);
        let grey = designed
            .clone()
            .next()
            .map(|cell| *cell.1)
            .filter(|&density| density < 1.0);
        require!(
            grey.is_none() || (designed.filter(|cell| Some(*cell.1) == grey).count() as f64) < self.design_cells(),
            place,
            "a uniform grey has no surface, and so no part; give the design of a run, or --uniform 1"
        );
        Ok(self.solid_of(&densities, Detail::Full, reporter))
    }

    /// The volume that may hold material, by its exact shapes.
    pub fn exact_volume(&self) -> f64 {
        self.full_solid().map_or(self.material_volume(), |full| full.volume())
    }

    /// With the number of its bodies. None if a boolean fails.
    fn cut<R: Region>(&self, densities: &Banded, detail: Detail) -> Option<(Mesh, usize)> {
        let shapes = ExactShapes::<R>::new(&self.grid, &self.shapes);
        let full = shapes.full()?;
        let is_material = |(cell, &density): (usize, &f64)| self.zones[cell] != Zone::Void && density > 1.0 - 1e-6;
        let filled = densities
            .band
            .numbers()
            .zip(&densities.values)
            .filter(|&cell| is_material(cell));
        if filled.count() as f64 == self.material_cells {
            return Some(without_crumbs(self, full));
        }
        let is_projected = self.transforms.projection.is_some();
        let attached = cells_at(self, &[self.loads.needed_nodes(), self.loads.attached_nodes()].concat());
        let field = LevelField::new(&self.grid, &self.zones, &self.shapes, densities, is_projected, attached);
        let cut = |body: R| Some(without_crumbs(self, shapes.cut(body)?));
        let contour = |level: f64| cut(R::of_contour(&self.grid, &field, level));
        let cells: f64 = densities.values.iter().sum();
        let keeps_level = self.follows_contour() && self.problem.volume_fraction.is_none();
        let mut sizing = match self.transforms.least_sizes.any() {
            true => Some(Sizing::new::<R>(self)?),
            false => None,
        };
        if let Some(sizing) = sizing.as_mut().filter(|_| !keeps_level) {
            sizing.keep_members_of(&contour(field.level_for(cells))?.0);
        }
        let at = |level: f64| match &sizing {
            Some(sizing) => sizing.part((&field, level), cut),
            None => contour(level),
        };
        if keeps_level {
            return at(0.5);
        }
        let wanted = self.volume_fraction_of(&densities.values) * full.volume();
        of_volume(&field, cells, (wanted, VOLUME_TOLERANCES[detail as usize]), at)
    }
}

/// The part `at` the level that comes nearest to the `wanted` volume. That is about so many `cells`.
fn of_volume(
    field: &LevelField,
    mut cells: f64,
    (wanted, tolerance): (f64, f64),
    at: impl Fn(f64) -> Option<(Mesh, usize)>,
) -> Option<(Mesh, usize)> {
    // The field's own count of cells is nearly proportional to the volume, which the level is not.
    let (mut bracket, mut levels, mut best) = ([0.0, f64::INFINITY], Vec::new(), None::<(f64, _)>);
    while levels.len() < MOST_CUTS && best.as_ref().is_none_or(|best| best.0 > tolerance) {
        let level = field.level_for(cells);
        if levels.contains(&level) {
            break;
        }
        levels.push(level);
        let part = at(level)?;
        let ratio = part.0.volume() / wanted;
        let error = if ratio > 0.0 {
            (ratio - 1.0).abs()
        } else {
            f64::INFINITY
        };
        if best.as_ref().is_none_or(|best| error < best.0) {
            best = Some((error, part));
        }
        bracket[usize::from(ratio > 1.0)] = cells;
        cells = Some(cells / ratio.max(0.5))
            .filter(|next| bracket[0] < *next && *next < bracket[1])
            .unwrap_or(0.5 * (bracket[0] + bracket[1]));
    }
    best.map(|best| best.1)
}
