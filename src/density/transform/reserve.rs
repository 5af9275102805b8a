//! What the problem itself says of the filtered field: loaded faces stay solid.
//!
//! Where the steps follow the part's contour, the field is instead raised smoothly around all loads, and beside solid
//! regions, so that members meet them in fillets. Under a stress limit it is lowered around the domain's sharp hollow
//! edges, where any stress is infinite.

use super::filter::solid_share;
use super::{Context, Transform, Values};
use crate::density::model::DensityModel;
use crate::density::model::cells::DesignCells;
use crate::geometry::band::{Band, Banded};
use crate::geometry::grid::{Zone, boxed, flatten, reversed, unflatten};
use crate::linalg::vector::{Point, add, norm, scale, sub};
use crate::optimise::stage::Stage;
use crate::parallel::chunks::tabulate;
use std::collections::BTreeMap;

/// The part holds all within so many cells of a loaded node, and nothing within so many of a sharp hollow edge.
const AROUND_LOADS: f64 = 1.5;
const AROUND_EDGES: f64 = 0.75;
/// The second is at least this share of the filter's radius, so that finer cells do not sharpen the corner.
const EDGES_IN_FILTER: f64 = 0.2;
/// The filter alone would put the contour on a solid region's face, in and out of which it would then wander. This
/// factor lifts it off by a third of a cell.
const AROUND_SOLIDS: f64 = 1.2;

/// For each cell, what a filtered 0 becomes, and how far under 1 a filtered 1 stays.
pub type Reserved = Banded<[f32; 2]>;

/// Those over the design's band, once it is known.
struct Reserve(Vec<[f32; 2]>);

pub fn new(model: &DensityModel) -> Option<Box<dyn Transform>> {
    (reserved(model).band.len() > 0).then(|| Box::new(Reserve(Vec::new())) as _)
}

impl Transform for Reserve {
    fn is_linear(&self) -> bool {
        false
    }

    fn set_stage(&mut self, DesignCells { model, band, .. }: &DesignCells, _: Stage) -> bool {
        if self.0.is_empty() {
            let reserved = reserved(model);
            self.0 = band.taken_from(&reserved.band, &reserved.values, [0.0; 2]);
        }
        false
    }

    fn forward(&self, _: Context, values: &mut Values) {
        values.replace(|field, to| {
            tabulate(to, |place| {
                let [floor, lack] = self.0[place];
                f64::from(floor) + (1.0 - f64::from(floor) - f64::from(lack)) * field[place]
            })
        });
    }

    fn pull_back(&self, _: Context, _: &[f64], gradient: &mut Values) {
        gradient.replace(|slopes, to| {
            tabulate(to, |place| {
                (1.0 - f64::from(self.0[place][0]) - f64::from(self.0[place][1])) * slopes[place]
            })
        });
    }
}

fn reserved(model: &DensityModel) -> &Reserved {
    model.reserved.get_or_init(|| {
        if model.follows_contour() {
            return for_contour(model);
        }
        let band = model
            .behind_loaded_faces()
            .unwrap_or_else(|_| Band::from_ranges(model.grid.cells, &[]));
        Banded {
            values: vec![[1.0, 0.0]; band.len()],
            band: band.into(),
        }
    })
}

fn for_contour(model: &DensityModel) -> Reserved {
    let (grid, threshold, mut nodes) = (&model.grid, model.threshold(), model.exposed_nodes());
    if model.cells_to_keep(&nodes).is_err() {
        nodes.clear();
    }
    let points = nodes
        .into_iter()
        .map(|node| grid.node_point(unflatten(grid.nodes(), node)));
    let (sizes, size) = (model.transforms.least_sizes, grid.largest_spacing());
    let in_cells = |least: f64, given: Option<f64>| least.max(given.unwrap_or(0.0) / size);
    let loads = around(model, points, in_cells(AROUND_LOADS, sizes.thickness), threshold);
    // A fillet would fill any smaller keyhole, and so bring the edge back.
    let depth = AROUND_EDGES.max(EDGES_IN_FILTER / model.steepest_slope());
    let radius = in_cells(depth, sizes.fillet);
    let centre = |(point, outward)| add(point, scale(outward, (radius - depth) * size));
    let edges = model.stress_limit.map_or(Vec::new(), |_| model.hollow_edges());
    let edges = around(model, edges.into_iter().map(centre), radius, 1.0 - threshold);
    let solids = solid_share(model);
    let band = loads.band.union(&edges.band).union(&solids.band);
    let band = band.select(|_, cell| model.zones[cell] == Zone::Design);
    let values = band.map(|_, cell| {
        let floor = 1.0 - (1.0 - loads.at(cell)) * (1.0 - (AROUND_SOLIDS * 2.0 * threshold * solids.at(cell)).min(1.0));
        // The steps keep some hold on every cell.
        let lack = edges.at(cell) * (1.0 - loads.at(cell));
        [floor.min(0.99), (1.0 - floor) * lack.min(0.99)].map(|part| part as f32)
    });
    Banded {
        band: band.into(),
        values,
    }
}

/// A field like a filtered one, which has the value `level` at so many `cells` from the nearest of some points. It is as
/// symmetric as the design must be.
fn around(model: &DensityModel, points: impl Iterator<Item = Point>, cells: f64, level: f64) -> Banded {
    let (grid, transforms, size) = (&model.grid, &model.transforms, model.grid.largest_spacing());
    // A smooth step has its steepest slope of 1.5 in the middle.
    let width = 1.5 / model.steepest_slope();
    let middle = cells - width * (f64::asin(1.0 - 2.0 * level) / 3.0).sin();
    let (reach, mut nearest) = ((middle + 0.5 * width) * size, BTreeMap::<usize, f64>::new());
    let is_flat = |axis: usize| axis >= grid.dim || transforms.extrusion == Some(axis);
    let mut points: Vec<Point> = points
        .map(|point| [0, 1, 2].map(|a| if is_flat(a) { 0.0 } else { point[a] }))
        .collect();
    points.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    points.dedup();
    for point in points {
        let at = grid.in_cells(point);
        let range = |a: usize| {
            let reach = if is_flat(a) {
                f64::INFINITY
            } else {
                reach / grid.spacing[a]
            };
            (at[a] - reach) as usize..((at[a] + reach + 1.0) as usize).min(grid.cells[a])
        };
        for cell in boxed([0, 1, 2].map(range)) {
            let apart = sub(grid.cell_centre(cell), point);
            let distance = norm([0, 1, 2].map(|a| if is_flat(a) { 0.0 } else { apart[a] }));
            let own = nearest.entry(flatten(grid.cells, cell)).or_insert(distance);
            *own = own.min(distance);
        }
    }
    let band = Band::from_cells(grid.cells, nearest.keys().copied()).with_images(transforms.mirror);
    let mirrored: usize = (0..3).map(|axis| usize::from(transforms.mirror[axis]) << axis).sum();
    let values = band.map(|_, cell| {
        let images = (0..8).map(|axes| reversed(grid.cells, axes & mirrored, cell));
        let distance = images
            .filter_map(|image| nearest.get(&image))
            .fold(reach, |a, &b| a.min(b));
        let rise = (0.5 + (middle - distance / size) / width).clamp(0.0, 1.0);
        rise * rise * (3.0 - 2.0 * rise)
    });
    Banded {
        band: band.into(),
        values,
    }
}
