//! Plots block times as a share of their deadline: by percentile, or for a sweep the worst by block size.

use super::measure::{Run, SAFE_SHARE};
use super::{Figures, SWEPT_BLOCKS};
use crate::cli::message::printable;

const LEFT: f64 = 70.0;
const TOP: f64 = 40.0;
const WIDTH: f64 = 600.0;
const HEIGHT: f64 = 320.0;
const LEGEND_LINE: f64 = 18.0;
const COLOURS: [&str; 6] = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#000000"];
const PERCENTILES: [f64; 6] = [0.0, 50.0, 90.0, 99.0, 99.9, 100.0];

pub fn plot(all: &[Figures]) -> String {
    let (title, ticks): (_, Vec<String>) = match all[0].sweep {
        Some(_) => (
            "Worst block, as a share of its deadline, by block size",
            SWEPT_BLOCKS.map(|block| block.to_string()).into(),
        ),
        None => {
            ("Block time, as a share of the deadline, by percentile", PERCENTILES.map(|share| share.to_string()).into())
        }
    };
    let curves: Vec<Vec<f64>> = all.iter().map(curve).collect();
    let powers = || curves.iter().flatten().map(|share| share.log10());
    let (low, high) = (powers().fold(-1.0, f64::min).floor(), powers().fold(0.0, f64::max).ceil());
    let x = |index: usize| LEFT + WIDTH * index as f64 / (ticks.len() - 1) as f64;
    let y = |share: f64| TOP + HEIGHT * (high - share.log10()) / (high - low);
    let rule = |share, style: &str| format!(r#"<path d="M{LEFT} {:.1}h{WIDTH}" {style}/>"#, y(share));

    let mut parts = vec![text(LEFT, TOP - 18.0, r#"font-weight="bold""#, title)];
    for power in low as i32..=high as i32 {
        let (share, decimals) = (10f64.powi(power), (-2 - power).max(0) as usize);
        parts.push(rule(share, r##"stroke="#ddd""##));
        parts.push(text(LEFT - 8.0, y(share) + 4.0, r#"text-anchor="end""#, &format!("{:.decimals$}%", share * 100.0)));
    }
    parts.push(rule(1.0, r##"stroke="#d00""##));
    parts.push(rule(SAFE_SHARE, r##"stroke="#d00" stroke-dasharray="4""##));
    parts.push(text(LEFT + WIDTH + 6.0, y(1.0) + 4.0, "", "late"));
    parts.push(text(LEFT + WIDTH + 6.0, y(SAFE_SHARE) + 4.0, "", "safe"));
    let bottom = TOP + HEIGHT + 20.0;
    parts.extend(ticks.iter().enumerate().map(|(index, tick)| text(x(index), bottom, r#"text-anchor="middle""#, tick)));
    for (index, (figures, curve)) in all.iter().zip(&curves).enumerate() {
        let colour = COLOURS[index % COLOURS.len()];
        let points: Vec<_> =
            curve.iter().enumerate().map(|(index, &share)| format!("{:.1},{:.1}", x(index), y(share))).collect();
        parts.push(format!(
            r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="2"/>"#,
            points.join(" ")
        ));
        parts.push(text(
            LEFT,
            bottom + LEGEND_LINE * (index as f64 + 1.5),
            &format!(r#"fill="{colour}""#),
            &figures.file,
        ));
    }
    let size =
        format!(r#"width="{}" height="{}""#, LEFT + WIDTH + 50.0, bottom + LEGEND_LINE * (all.len() as f64 + 1.5));
    let opening = format!(r#"<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">"#);
    format!("{opening}\n<rect {size} fill=\"white\"/>\n{}\n</svg>\n", parts.join("\n"))
}

fn curve(figures: &Figures) -> Vec<f64> {
    // The clock may be too coarse to see a block.
    let share = |microseconds: f64, run: &Run| microseconds.max(0.001) / run.deadline_us;
    let percentile = |at| share(figures.run.block_us.nanoseconds.value_at_percentile(at) as f64 / 1e3, &figures.run);
    match &figures.sweep {
        Some(sweep) => sweep.sweep.iter().map(|run| share(run.worst_block_us, run)).collect(),
        None => PERCENTILES.map(percentile).into(),
    }
}

fn text(x: f64, y: f64, style: &str, words: &str) -> String {
    let words = printable(words).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!(r#"<text x="{x:.1}" y="{y:.1}" {style}>{words}</text>"#)
}
