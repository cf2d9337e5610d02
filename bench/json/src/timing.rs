//! Times two contenders in interleaved rounds.

use std::time::{Duration, Instant};

const ROUNDS: usize = 201;
/// Short, so that most rounds run without being interrupted.
const ROUND: Duration = Duration::from_millis(1);

pub type Work = Box<dyn Fn()>;

/// The median microseconds of each piece of work, for each of two contenders.
pub fn measure<const N: usize>(contenders: [[Work; N]; 2]) -> [[f64; N]; 2] {
    let time = |work: &Work| {
        let (start, mut runs) = (Instant::now(), 0_u32);
        // Doubling keeps the clock out of the figure.
        while start.elapsed() < ROUND {
            (0..=runs).for_each(|_| work());
            runs = 2 * runs + 1;
        }
        start.elapsed().as_secs_f64() * 1e6 / f64::from(runs)
    };
    let rounds: Vec<_> =
        (0..ROUNDS).map(|_| contenders.each_ref().map(|works| works.each_ref().map(time))).collect();
    [0, 1].map(|contender| {
        std::array::from_fn(|work| {
            let mut times: Vec<_> = rounds.iter().map(|round| round[contender][work]).collect();
            times.sort_by(f64::total_cmp);
            times[ROUNDS / 2]
        })
    })
}
