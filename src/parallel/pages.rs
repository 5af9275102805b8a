//! Large arrays in pages of their own: those are aligned, start as zeros, take no memory until touched, and can be huge.

use bytemuck::Pod;
use memmap2::MmapMut;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering};

#[derive(Default)]
pub struct Pages<T = f32> {
    pages: Option<MmapMut>,
    /// Arrays of one size would otherwise all meet in the same cache sets.
    first: usize,
    values: PhantomData<T>,
}

impl<T: Pod> Pages<T> {
    pub fn zeros(len: usize) -> Self {
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let first = (1 + MADE.fetch_add(1, Ordering::Relaxed) % 64) * 11 * 64;
        let pages = MmapMut::map_anon(first + len * size_of::<T>())
            .unwrap_or_else(|_| std::alloc::handle_alloc_error(std::alloc::Layout::new::<T>()));
        // Only a hint: small pages work too.
        #[cfg(target_os = "linux")]
        let _ = pages.advise(memmap2::Advice::HugePage);
        Self {
            pages: Some(pages),
            first,
            values: PhantomData,
        }
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        self.pages
            .as_ref()
            .map_or(&[], |pages| bytemuck::cast_slice(&pages[self.first..]))
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        self.pages
            .as_mut()
            .map_or(&mut [], |pages| bytemuck::cast_slice_mut(&mut pages[self.first..]))
    }
}
