//! The result files. No numerics.

use super::folder::Folder;
use super::summary::Summary;
use super::vtk::{self, Array};
use super::{picture, report, stl, struts, svg, tables};
use crate::error::Result;
use crate::geometry::design::PhysicalDesign;
use crate::geometry::surface;
use crate::loads::matrix::Loads;
use crate::optimise::assessment::Fields;
use crate::optimise::history::Step;
use crate::problem::design::Truss;
use crate::problem::settings::Settings;
use std::io::{self, Write};

pub struct Results<'a> {
    pub summary: &'a Summary,
    pub history: &'a [Step],
    pub physical: &'a PhysicalDesign,
    pub fields: Option<&'a Fields>,
    pub loads: &'a Loads,
    pub settings: &'a Settings,
}

fn vtk_extension(physical: &PhysicalDesign) -> &'static str {
    if matches!(physical, PhysicalDesign::Grid(..)) {
        "vti"
    } else {
        "vtu"
    }
}

fn write_vtk(to: &mut dyn Write, physical: &PhysicalDesign, fields: Option<&Fields>) -> io::Result<()> {
    let nodes: Vec<_> = fields
        .iter()
        .map(|fields| Array::new("displacement", 3, &fields.displacement))
        .collect();
    match physical {
        PhysicalDesign::Grid(grid, densities) => {
            let stress = fields.map(|fields| Array::new("von_mises", 1, &fields.stress));
            vtk::write_grid(
                to,
                grid,
                &[Array::new("density", 1, densities)]
                    .into_iter()
                    .chain(stress)
                    .collect::<Vec<_>>(),
                &nodes,
            )
        }
        PhysicalDesign::Bars(bars, areas) => {
            let sizes: Vec<f32> = fields
                .iter()
                .flat_map(|fields| &fields.stress)
                .map(|stress| stress.abs())
                .collect();
            let stresses = fields.iter().flat_map(|fields| {
                [
                    Array::new("stress", 1, &fields.stress),
                    Array::new("von_mises", 1, &sizes),
                ]
            });
            vtk::write_bars(
                to,
                bars,
                &[Array::new("area", 1, areas)]
                    .into_iter()
                    .chain(stresses)
                    .collect::<Vec<_>>(),
                &nodes,
            )
        }
    }
}

/// Writes all but `summary.json`, the design itself first.
pub fn write(folder: &Folder, results: &Results) -> Result<()> {
    let text = |name, text: String| folder.write(name, |to| to.write_all(text.as_bytes()));
    match results.physical {
        PhysicalDesign::Grid(grid, densities) => folder.write("design.npy", |to| {
            crate::io::npy::write(to, &grid.cells[..grid.dim], densities)
        })?,
        PhysicalDesign::Bars(bars, areas) => folder.write_json("truss.json", &Truss::of(bars, areas))?,
    }
    folder.write("history.csv", |to| tables::history(to, results.history))?;
    if !results.summary.case_compliance.is_empty() {
        folder.write("cases.csv", |to| tables::cases(to, results.loads, results.summary))?;
    }
    folder.write(&format!("design.{}", vtk_extension(results.physical)), |to| {
        write_vtk(to, results.physical, results.fields)
    })?;
    let (image, mesh) = match results.physical {
        PhysicalDesign::Grid(grid, densities) if grid.dim == 2 => {
            text("design.svg", svg::outline(grid, &surface::outline(grid, densities)))?;
            (picture::sheet(grid, densities), None)
        }
        PhysicalDesign::Bars(bars, areas) if bars.dim == 2 => {
            text("design.svg", svg::truss(bars, areas))?;
            (picture::solid(&struts::to_draw(bars, areas), 2), None)
        }
        PhysicalDesign::Grid(grid, densities) => {
            let mesh = surface::of_equal_volume(grid, densities);
            folder.write("design.stl", |to| stl::write(to, &mesh))?;
            (picture::solid(&mesh, 3), Some(mesh))
        }
        PhysicalDesign::Bars(bars, areas) => {
            folder.write("design.stl", |to| stl::write(to, &struts::to_make(bars, areas)))?;
            let mesh = struts::to_draw(bars, areas);
            (picture::solid(&mesh, 3), Some(mesh))
        }
    };
    let mut png = Vec::new();
    folder.write("design.png", |to| {
        image.write_png(&mut png).and_then(|()| to.write_all(&png))
    })?;
    text("report.html", report::html(results, &png, mesh.as_ref()))
}

/// Adds a step to the ParaView time series. The list is made from the folder, so that it spans a resumed run.
pub fn write_snapshot(folder: &Folder, step: usize, physical: &PhysicalDesign) -> Result<()> {
    let file = |step: usize| format!("snapshots/step-{step:05}.{}", vtk_extension(physical));
    folder.write(&file(step), |to| write_vtk(to, physical, None))?;
    folder.write("snapshots.pvd", |to| {
        let names = std::fs::read_dir(folder.path.join("snapshots"))?
            .flatten()
            .map(|entry| entry.path());
        let mut steps: Vec<usize> = names
            .filter_map(|path| path.file_stem()?.to_str()?.strip_prefix("step-")?.parse().ok())
            .collect();
        steps.sort_unstable();
        vtk::write_series(to, steps.into_iter().map(|step| (step, file(step))))
    })
}
