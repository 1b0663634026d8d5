//! Computes the positions of the bars in the daily chart. The template draws them.

use crate::audit::daily::Day;

pub const SERIES: [&str; 4] = ["asked", "sent", "opened", "completed"];
pub const HEIGHT: i64 = 260;
pub const BAR_WIDTH: usize = 7;
/// The width of one day: four bars and a gap.
const DAY_WIDTH: usize = 5 * BAR_WIDTH;
const DAYS_BETWEEN_LABELS: usize = 4;

pub struct Chart {
    pub width: usize,
    /// The count at the top line. Half of it is a whole number too.
    pub top: i64,
    pub bars: Vec<Bar>,
    pub labels: Vec<(usize, String)>,
}

pub struct Bar {
    pub series: &'static str,
    pub x: usize,
    pub height: i64,
}

impl Chart {
    pub fn of(days: &[Day]) -> Self {
        let counts = |day: &Day| [day.asked, day.sent, day.opened, day.completed];
        let top = round_up(days.iter().flat_map(counts).max().unwrap_or(0));
        let mut bars = Vec::new();
        for (position, day) in days.iter().enumerate() {
            for (place, (series, count)) in SERIES.into_iter().zip(counts(day)).enumerate() {
                // However small beside the rest, a count is never drawn as none.
                let height = (count * HEIGHT / top).max(count.signum());
                bars.push(Bar { series, x: position * DAY_WIDTH + place * BAR_WIDTH, height });
            }
        }
        let labelled = days.iter().enumerate().rev().step_by(DAYS_BETWEEN_LABELS);
        let labels = labelled.map(|(position, day)| {
            (position * DAY_WIDTH + 2 * BAR_WIDTH, day.date.strftime("%-d %b").to_string())
        });
        Self { width: days.len() * DAY_WIDTH, top, bars, labels: labels.collect() }
    }
}

/// Rounds up to an even first digit followed by zeros.
fn round_up(count: i64) -> i64 {
    let step = 2 * 10_i64.pow(count.max(1).ilog10());
    (count.max(1) + step - 1) / step * step
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn every_bar_fits_and_only_zero_is_invisible(asked in 0..100_000_000i64, sent in 0..3i64) {
            let chart = Chart::of(&[Day { asked, sent, ..Day::default() }]);
            prop_assert_eq!(chart.top % 2, 0);
            for (bar, count) in chart.bars.iter().zip([asked, sent, 0, 0]) {
                prop_assert!(bar.height <= HEIGHT && (bar.height == 0) == (count == 0));
            }
        }
    }
}
