//! A box of equal cells. Cells and nodes are numbered with x slowest, as NumPy's `[i, j, k]`.

use crate::linalg::vector::Point;

pub const AXES: [char; 3] = ['x', 'y', 'z'];

/// A 2D grid has one cell and one node along z, and its thickness as the z spacing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    pub dim: usize,
    pub cells: [usize; 3],
    pub origin: Point,
    pub spacing: Point,
}

/// What may become of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Zone {
    Design,
    Solid,
    Void,
}

impl Grid {
    pub fn nodes(&self) -> [usize; 3] {
        std::array::from_fn(|a| if a < self.dim { self.cells[a] + 1 } else { 1 })
    }

    pub fn cell_count(&self) -> usize {
        self.cells.iter().product()
    }

    pub fn node_count(&self) -> usize {
        self.nodes().iter().product()
    }

    pub fn size(&self) -> Point {
        std::array::from_fn(|a| self.cells[a] as f64 * self.spacing[a])
    }

    pub fn smallest_spacing(&self) -> f64 {
        self.spacing[..self.dim].iter().copied().fold(f64::INFINITY, f64::min)
    }

    pub fn largest_spacing(&self) -> f64 {
        self.spacing[..self.dim].iter().copied().fold(0.0, f64::max)
    }

    /// With each cell divided so often along each axis.
    pub fn divided(&self, division: usize) -> Self {
        let times = |a: usize| if a < self.dim { division } else { 1 };
        Self {
            cells: std::array::from_fn(|a| self.cells[a] * times(a)),
            spacing: std::array::from_fn(|a| self.spacing[a] / times(a) as f64),
            ..*self
        }
    }

    /// With some more `layers` of cells at both ends of each axis.
    pub fn padded(&self, layers: impl Fn(usize) -> usize) -> Self {
        let layers: [usize; 3] = std::array::from_fn(|a| if a < self.dim { layers(a) } else { 0 });
        Self {
            cells: std::array::from_fn(|a| self.cells[a] + 2 * layers[a]),
            origin: std::array::from_fn(|a| self.origin[a] - layers[a] as f64 * self.spacing[a]),
            ..*self
        }
    }

    /// The point at a position counted in cells from the origin.
    pub fn point(&self, at: Point) -> Point {
        std::array::from_fn(|a| {
            if a < self.dim {
                self.origin[a] + at[a] * self.spacing[a]
            } else {
                0.0
            }
        })
    }

    pub fn node_point(&self, node: [usize; 3]) -> Point {
        self.point(node.map(|i| i as f64))
    }

    /// Of the node with this number.
    pub fn point_of(&self, node: usize) -> Point {
        self.node_point(unflatten(self.nodes(), node))
    }

    pub fn cell_centre(&self, cell: [usize; 3]) -> Point {
        self.point(cell.map(|i| i as f64 + 0.5))
    }

    /// The reverse of [`Self::point`].
    pub fn in_cells(&self, point: Point) -> Point {
        std::array::from_fn(|a| {
            if a < self.dim {
                (point[a] - self.origin[a]) / self.spacing[a]
            } else {
                0.0
            }
        })
    }

    /// The number of the cell that a point lies in.
    pub fn cell_at(&self, point: Point) -> Option<usize> {
        let at = self.in_cells(point);
        let inside = (0..3).all(|a| (0.0..self.cells[a] as f64).contains(&at[a]));
        inside.then(|| flatten(self.cells, at.map(|at| at as usize)))
    }

    /// The lowest and the highest corner.
    pub fn bounds(&self) -> [Point; 2] {
        [[0; 3], self.cells].map(|node| self.node_point(node))
    }

    /// The cells within so many rings around a cell, along each axis.
    pub fn rings(&self, cell: [usize; 3], rings: usize) -> [std::ops::Range<usize>; 3] {
        std::array::from_fn(|a| cell[a].saturating_sub(rings)..(cell[a] + rings + 1).min(self.cells[a]))
    }

    /// The numbers of those cells.
    pub fn within_rings(&self, cell: [usize; 3], rings: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        let cells = self.cells;
        boxed(self.rings(cell, rings)).map(move |other| flatten(cells, other))
    }

    /// The numbers of the cells that share a node with a cell, and its own.
    pub fn neighbourhood(&self, cell: [usize; 3]) -> impl Iterator<Item = usize> + Clone + use<> {
        self.within_rings(cell, 1)
    }

    /// The numbers of a cell's nodes. Bit `a` of a corner's position in the list is its side along axis `a`.
    pub fn corners(&self, cell: [usize; 3]) -> impl Iterator<Item = usize> + use<> {
        let nodes = self.nodes();
        (0..1 << self.dim).map(move |corner| flatten(nodes, corner_of(cell, corner)))
    }

    /// The numbers of the cells that touch a node.
    pub fn cells_around(&self, node: [usize; 3]) -> impl Iterator<Item = usize> + use<> {
        let cells = self.cells;
        boxed(std::array::from_fn(|a| {
            node[a].saturating_sub(1)..(node[a] + 1).min(cells[a])
        }))
        .map(move |c| flatten(cells, c))
    }
}

pub fn corner_of(cell: [usize; 3], corner: usize) -> [usize; 3] {
    std::array::from_fn(|a| cell[a] + (corner >> a & 1))
}

pub fn flatten(shape: [usize; 3], [i, j, k]: [usize; 3]) -> usize {
    (i * shape[1] + j) * shape[2] + k
}

pub fn unflatten(shape: [usize; 3], index: usize) -> [usize; 3] {
    [
        index / (shape[1] * shape[2]),
        index / shape[2] % shape[1],
        index % shape[2],
    ]
}

/// Every index triple of a box, in storage order.
pub fn boxed([x, y, z]: [std::ops::Range<usize>; 3]) -> impl Iterator<Item = [usize; 3]> + Clone {
    let first = [x.start, y.start, z.start];
    let has_any = !(x.is_empty() || y.is_empty() || z.is_empty());
    // Nested `flat_map`s keep more state, which slows the short loops around a cell.
    std::iter::successors(has_any.then_some(first), move |&[i, j, k]| {
        if k + 1 < z.end {
            Some([i, j, k + 1])
        } else if j + 1 < y.end {
            Some([i, j + 1, z.start])
        } else {
            (i + 1 < x.end).then_some([i + 1, y.start, z.start])
        }
    })
}

pub fn indices(shape: [usize; 3]) -> impl Iterator<Item = [usize; 3]> + Clone {
    boxed(shape.map(|n| 0..n))
}

/// The number of a cell or node, reflected across the `axes` that have a bit.
pub fn reversed(shape: [usize; 3], axes: usize, number: usize) -> usize {
    let at = unflatten(shape, number);
    flatten(
        shape,
        std::array::from_fn(|a| {
            if axes >> a & 1 == 1 {
                shape[a] - 1 - at[a]
            } else {
                at[a]
            }
        }),
    )
}
