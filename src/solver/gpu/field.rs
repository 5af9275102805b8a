//! A field on the device. It is laid out as on the host, except that a tile of a vector holds all its columns.

use super::device::{Device, Span};
use crate::solver::multigrid::lattice::{BORDER, Lattice, TILE};
use crate::solver::multigrid::partition::common;
use std::ops::Range;
use std::sync::Arc;
use wgpu::Buffer;

/// The most planes that a kernel reads to write one.
const WIDEST_WINDOW: isize = 4;

#[derive(Clone)]
pub struct DeviceField {
    pub lattice: Arc<Lattice>,
    pub lines: usize,
    /// One, unless the field is a stencil too large for a buffer.
    pub pieces: Vec<Piece>,
}

#[derive(Clone)]
pub struct Piece {
    pub buffer: Buffer,
    pub planes: Range<isize>,
}

impl DeviceField {
    pub fn new(device: &mut Device, lattice: &Arc<Lattice>, lines: usize) -> Self {
        Self::in_pieces(device, lattice, lines, usize::MAX)
    }

    /// In buffers of at most so many `words`, if that can be. They overlap, so that any window lies within one. Only a
    /// kernel that works piece by piece may write such a field.
    pub fn in_pieces(device: &mut Device, lattice: &Arc<Lattice>, lines: usize, words: usize) -> Self {
        let mut field = Self {
            lattice: lattice.clone(),
            lines,
            pieces: Vec::new(),
        };
        let (mut first, last) = (-(BORDER as isize), (lattice.frame.planes() + BORDER) as isize);
        loop {
            let longer = (first + WIDEST_WINDOW + 1..=last).take_while(|&end| field.words(first..end).len() <= words);
            let planes = first..longer.last().unwrap_or(first + WIDEST_WINDOW);
            first = planes.end - (WIDEST_WINDOW - 1);
            field.pieces.push(Piece {
                buffer: device.buffer(field.words(planes.clone()).len()),
                planes,
            });
            if first + WIDEST_WINDOW > last {
                return field;
            }
        }
    }

    /// The buffer of a field in one piece.
    pub fn buffer(&self) -> &Buffer {
        &self.pieces[0].buffer
    }

    pub fn words(&self, planes: Range<isize>) -> Range<usize> {
        let word = |plane| self.lattice.start(plane) * self.lines * TILE;
        word(planes.start)..word(planes.end)
    }

    /// Some planes, in the first piece from number `from` on that holds them all.
    pub fn span(&self, planes: Range<isize>, from: usize) -> Option<Span<'_>> {
        let planes = planes.start..planes.end.min((self.lattice.frame.planes() + BORDER) as isize);
        let holds = |piece: &&Piece| piece.planes.start <= planes.start && planes.end <= piece.planes.end;
        let piece = self.pieces[from..].iter().find(holds)?;
        let (words, offset) = (self.words(planes), self.words(piece.planes.clone()).start);
        Some(Span {
            buffer: &piece.buffer,
            words: words.start - offset..words.end - offset,
            offset,
        })
    }

    /// What each piece holds of some planes, and where that starts among their words.
    pub fn parts(&self, planes: &Range<usize>) -> impl Iterator<Item = (Span<'_>, usize)> {
        let wanted = self.words(planes.start as isize..planes.end as isize);
        self.pieces.iter().filter_map(move |piece| {
            let held = self.words(piece.planes.clone());
            let words = common(&wanted, &held);
            let span = Span {
                buffer: &piece.buffer,
                words: words.start - held.start..words.end - held.start,
                offset: held.start,
            };
            (!words.is_empty()).then(|| (span, words.start - wanted.start))
        })
    }

    /// Waits for all work, then copies the whole field to the host.
    pub fn fetch(&self, device: &mut Device, to: &mut [f32]) -> crate::error::Result<()> {
        self.pieces
            .iter()
            .try_for_each(|piece| device.read(&piece.buffer, &mut to[self.words(piece.planes.clone())]))
    }
}
