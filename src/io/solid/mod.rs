//! The surface of the part to make.

pub mod struts;

use crate::density::part::pieces::CRUMB_SHARE;
use crate::fem::zones::bodies;
use crate::geometry::design::{DesignSpace, PhysicalDesign};
use crate::geometry::grid::{Grid, Zone, boxed, flatten};
use crate::geometry::mesh::Mesh;
use crate::geometry::shape::Shape;
use crate::geometry::solid::Solid;
use crate::geometry::{exact, surface};
use crate::optimise::model::Model;
use crate::optimise::outcome::progress::Reporter;
use crate::warning::Warning;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A 2D grid gives a plate of its thickness. That is not smoothed, which would bulge its edges.
pub fn to_make(model: &dyn Model, physical: &PhysicalDesign, reporter: &mut Reporter) -> Option<Mesh> {
    let mut mesh = match (physical, model.space()) {
        (PhysicalDesign::Grid(grid, densities), _) if grid.dim == 2 => {
            surface::matched(&Grid { dim: 3, ..*grid }, densities).1
        }
        (PhysicalDesign::Grid(_, densities), (DesignSpace::Grid(grid, zones, shapes), fixed)) => {
            let mesh = guarded(|| exact::surface(grid, zones, shapes, densities)).unwrap_or_else(|| {
                reporter.warn([Warning::StlFollowsCells]);
                surface::of_equal_volume(grid, densities)
            });
            let mut loaded = vec![false; grid.node_count()];
            model
                .loads()
                .forces()
                .flatten()
                .for_each(|entry| loaded[entry.0 / 3] = true);
            let (mesh, count) = without_crumbs(
                &mesh,
                &Surroundings {
                    grid,
                    zones,
                    fixed,
                    loaded,
                },
            );
            // The surface keeps the volume, so it may part where the design cut at half density does not.
            let says_so = |known: &Warning| matches!(known, Warning::InPieces(..) | Warning::CarriesNothing(_));
            if !reporter.warnings.iter().any(says_so) && count > 1 && count > bodies(grid, zones).1.len() {
                reporter.warn([Warning::StlInPieces(count)]);
            }
            mesh
        }
        (PhysicalDesign::Bars(bars, areas), _) => guarded(|| struts::united(bars, areas)).unwrap_or_else(|| {
            reporter.warn([Warning::OverlappingRods(areas.len())]);
            struts::overlapping(bars, areas)
        }),
        _ => return None,
    };
    mesh.separate_vertices();
    Some(mesh)
}

/// A fault in the booleans must not cost the user a run's results.
fn guarded(make: impl FnOnce() -> Option<Mesh>) -> Option<Mesh> {
    catch_unwind(AssertUnwindSafe(make)).ok().flatten()
}

struct Surroundings<'a> {
    grid: &'a Grid,
    zones: &'a [Zone],
    fixed: &'a [u8],
    loaded: Vec<bool>,
}

impl Surroundings<'_> {
    /// Whether a small body was asked for as solid, or may join a load to a support.
    fn is_needed(&self, body: &Solid) -> bool {
        let (grid, [low, high]) = (self.grid, body.bounds);
        let cells = boxed(Shape::Box(std::array::from_fn(|a| [low[a], high[a]])).cells_near(grid));
        let nodes = || cells.clone().flat_map(|cell| grid.corners(cell));
        let is_solid =
            |cell| self.zones[flatten(grid.cells, cell)] == Zone::Solid && body.contains(grid.cell_centre(cell), 0.0);
        cells.clone().any(is_solid)
            || nodes().any(|node| self.fixed[node] != 0) && nodes().any(|node| self.loaded[node])
    }
}

/// Also gives the number of bodies that are left.
fn without_crumbs(mesh: &Mesh, surroundings: &Surroundings) -> (Mesh, usize) {
    let sliver = 0.05 * surroundings.grid.spacing.iter().product::<f64>();
    let least = CRUMB_SHARE * mesh.volume();
    let (bodies, cavities): (Vec<_>, Vec<_>) = mesh.components().into_iter().partition(|shell| shell.volume() > 0.0);
    let is_kept =
        |body: &Solid| body.mesh.volume() >= least || body.mesh.volume() >= sliver && surroundings.is_needed(body);
    let (kept, crumbs): (Vec<_>, Vec<_>) = bodies.into_iter().map(Solid::new).partition(is_kept);
    if kept.is_empty() {
        return (mesh.clone(), crumbs.len());
    }
    let mut whole = Mesh::default();
    kept.iter().for_each(|body| whole.append(&body.mesh));
    for cavity in cavities.iter().filter(|cavity| cavity.volume() < -sliver) {
        if !crumbs.iter().any(|crumb| crumb.contains(cavity.vertices[0], 0.0)) {
            whole.append(cavity);
        }
    }
    (whole, kept.len())
}
