//! Rounds, and the figures made from them.

use std::fmt;

/// Each contender's turns are interleaved with the others', so that all meet the same noise.
pub fn rounds() -> usize {
    number("ROUNDS").unwrap_or(9)
}

pub fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.parse().ok()
}

/// Ours, and as many of the others as `PEERS` allows.
pub fn contenders<T>(all: &[T]) -> &[T] {
    number("PEERS").and_then(|peers| all.get(..=peers)).unwrap_or(all)
}

/// Whether `title` contains one of the texts in `ROW`, which `|` separates.
pub fn is_chosen(title: &str) -> bool {
    std::env::var("ROW").unwrap_or_default().split('|').any(|text| title.contains(text))
}

/// One value for each round.
#[derive(Clone, Default)]
pub struct Samples(pub Vec<f64>);

impl Samples {
    pub fn quantile(&self, fraction: f64) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        sorted[((sorted.len() - 1) as f64 * fraction).round() as usize]
    }

    pub fn median(&self) -> f64 {
        self.quantile(0.5)
    }
}

/// The median, then the lowest and the highest.
impl fmt::Display for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = (2.0 - self.median().log10().floor()).clamp(0.0, 3.0) as usize;
        let [median, low, high] = [0.5, 0.0, 1.0].map(|fraction| self.quantile(fraction));
        write!(f, "{median:.digits$} ({low:.digits$}–{high:.digits$})")
    }
}

pub fn head(columns: &[&str]) {
    println!("\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}
