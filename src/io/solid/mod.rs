//! The surface of the part to make.

pub mod struts;

use crate::geometry::boolean::guarded;
use crate::geometry::design::PhysicalDesign;
use crate::geometry::mesh::Mesh;
use crate::optimise::model::Model;
use crate::optimise::outcome::progress::Reporter;
use crate::warning::Warning;

pub fn to_make(model: &dyn Model, physical: &PhysicalDesign, reporter: &mut Reporter) -> Option<Mesh> {
    let PhysicalDesign::Bars(bars, areas) = physical else {
        return model.solid(physical, reporter);
    };
    let mut mesh = guarded(|| struts::united(bars, areas, model.section())).unwrap_or_else(|| {
        reporter.warn([Warning::OverlappingRods(areas.len())]);
        struts::overlapping(bars, areas, model.section())
    });
    mesh.separate_vertices();
    Some(mesh)
}

/// The same, where a run writes it. Flat trusses have only their drawing.
pub fn of_run(model: &dyn Model, physical: &PhysicalDesign, reporter: &mut Reporter) -> Option<Mesh> {
    let is_flat_truss = matches!(physical, PhysicalDesign::Bars(bars, _) if bars.dim == 2);
    (!is_flat_truss).then(|| to_make(model, physical, reporter))?
}
