//! A mesh of quadratic triangles or tetrahedra.

use crate::linalg::vector::{Point, add, cross, dot, scale, sub};

/// The corners between which each further node of an element lies, in CalculiX's order. A triangle has the first
/// three, and a line the first.
const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];

/// A curved element is made straight if its Jacobian anywhere is under this share of the straight one's.
const LEAST_JACOBIAN: f64 = 0.1;

/// Elements and faces list their corners, and then the nodes on their `EDGES`.
#[derive(Default)]
pub struct FittedMesh {
    pub dim: usize,
    pub nodes: Vec<Point>,
    pub elements: Vec<Vec<usize>>,
    /// Those of the surface, which in 2D are lines. They face either way.
    pub faces: Vec<Vec<usize>>,
}

/// The shape functions at a point with these shares of the corners.
pub fn shape_functions(shares: &[f64]) -> impl Iterator<Item = f64> {
    let edges = EDGES.iter().take(shares.len() * (shares.len() - 1) / 2);
    let corners = shares.iter().map(|share| share * (2.0 * share - 1.0));
    corners.chain(edges.map(|&[a, b]| 4.0 * shares[a] * shares[b]))
}

impl FittedMesh {
    pub fn append(&mut self, other: Self) {
        let first = self.nodes.len();
        let shifted = |nodes: Vec<usize>| nodes.into_iter().map(|node| first + node).collect();
        self.elements.extend(other.elements.into_iter().map(shifted));
        self.faces.extend(other.faces.into_iter().map(shifted));
        self.nodes.extend(other.nodes);
    }

    /// The point of an element or a face with these shares of its corners.
    pub fn point(&self, nodes: &[usize], shares: &[f64]) -> Point {
        let terms = shape_functions(shares).zip(nodes);
        terms.fold([0.0; 3], |sum, (value, &node)| add(sum, scale(self.nodes[node], value)))
    }

    /// Central differences are exact for a quadratic.
    fn jacobian(&self, element: &[usize], shares: &[f64]) -> f64 {
        let slope = |corner: usize| {
            let [after, before] = [0.5, -0.5].map(|step| {
                let mut moved = [0.0; 4];
                moved[..shares.len()].copy_from_slice(shares);
                (moved[0], moved[corner]) = (moved[0] - step, moved[corner] + step);
                self.point(element, &moved[..shares.len()])
            });
            sub(after, before)
        };
        dot(
            cross(slope(1), slope(2)),
            if self.dim == 3 { slope(3) } else { [0.0, 0.0, 1.0] },
        )
    }

    /// At the points that lie this share of the way from the middle to each corner.
    fn jacobians(&self, element: &[usize], outward: f64) -> impl Iterator<Item = f64> {
        let corners = self.dim + 1;
        (0..corners).map(move |corner| {
            let shares = [0, 1, 2, 3].map(|own| (1.0 - outward) / corners as f64 + outward * f64::from(own == corner));
            self.jacobian(element, &shares[..corners])
        })
    }

    /// The volume, or in 2D the area, by Gauss's rule of the second degree.
    pub fn measure(&self) -> f64 {
        self.elements.iter().map(|element| self.measure_of(element)).sum()
    }

    pub fn measure_of(&self, element: &[usize]) -> f64 {
        let (outward, weight) = if self.dim == 3 {
            (5f64.sqrt().recip(), 1.0 / 24.0)
        } else {
            (0.5, 1.0 / 6.0)
        };
        weight * self.jacobians(element, outward).sum::<f64>()
    }

    /// An edge that follows a tight curve can turn its element inside out, which CalculiX refuses.
    pub fn untangle(&mut self) {
        let mut is_straight = vec![false; self.elements.len()];
        loop {
            let is_tangled = |&number: &usize| {
                let (element, corner) = (&self.elements[number], |n: usize| self.nodes[self.elements[number][n]]);
                let height = if self.dim == 3 {
                    sub(corner(3), corner(0))
                } else {
                    [0.0, 0.0, 1.0]
                };
                let straight = dot(cross(sub(corner(1), corner(0)), sub(corner(2), corner(0))), height);
                let mut own = [0.45, 1.0]
                    .into_iter()
                    .flat_map(|outward| self.jacobians(element, outward));
                !is_straight[number] && own.any(|jacobian| jacobian < LEAST_JACOBIAN * straight)
            };
            let tangled: Vec<usize> = (0..self.elements.len()).filter(is_tangled).collect();
            if tangled.is_empty() {
                return;
            }
            for number in tangled {
                let element = &self.elements[number];
                for (&middle, [a, b]) in element[self.dim + 1..].iter().zip(EDGES) {
                    self.nodes[middle] = scale(add(self.nodes[element[a]], self.nodes[element[b]]), 0.5);
                }
                is_straight[number] = true;
            }
        }
    }
}
