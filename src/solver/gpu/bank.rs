//! What an eigensolver keeps on the device.

use super::device::Device;
use super::field::DeviceField;
use crate::solver::multigrid::lattice::Lattice;
use std::sync::Arc;
use wgpu::Buffer;

pub struct Bank {
    /// So many vectors, and one more for the displacement that stresses the cells.
    pub count: usize,
    pub vectors: DeviceField,
    /// As `form_product.wgsl` reads them.
    pub cells: DeviceField,
    pub softening: Buffer,
    /// The numbers of the vectors that an operation takes, and its factors.
    pub list: Buffer,
    /// Each plane's part of the inner products.
    pub parts: Buffer,
}

impl Bank {
    pub fn new(device: &mut Device, lattice: &Arc<Lattice>, count: usize) -> Self {
        // No vector is on both sides of an operation.
        let pairs = count.div_ceil(2).pow(2);
        Self {
            count,
            vectors: DeviceField::new(device, lattice, (count + 1) * lattice.frame.dim),
            cells: DeviceField::new(device, lattice, 2),
            softening: device.buffer(4 * 64),
            list: device.buffer(count + pairs),
            parts: device.buffer(pairs * lattice.frame.planes()),
        }
    }
}
