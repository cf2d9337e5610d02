//! How much room to reserve for a message that is written without being measured first.

use std::sync::atomic::{AtomicUsize, Ordering};

const LEAST: usize = 128;
const MOST: usize = 64 << 10;

/// About the size of the last messages of one type.
#[derive(Default)]
pub(super) struct SizeGuess(AtomicUsize);

impl SizeGuess {
    #[inline]
    pub fn get(&self) -> usize {
        self.0.load(Ordering::Relaxed).max(LEAST)
    }

    /// All threads read the guess, so it changes only when it is far off.
    #[inline]
    pub fn note(&self, size: usize) {
        let (size, guess) = (size.clamp(LEAST, MOST), self.get());
        if size > guess || size < guess / 4 {
            self.0.store(size + size / 8, Ordering::Relaxed);
        }
    }
}
