//! Draws the ratios to the peers as bars on a logarithmic scale.

use std::fmt::Write;

/// How many times quicker than its peer Alda is on one workload.
pub struct Bar {
    pub workload: &'static str,
    pub peer: &'static str,
    pub ahead: f64,
}

const ROW: usize = 22;
const TOP: usize = 56;
/// Where a ratio of 1 is, and the width of a factor of ten.
const LEVEL: f64 = 200.0;
const DECADE: f64 = 190.0;

pub fn draw(bars: &[Bar]) -> String {
    let (bottom, x) = (TOP + ROW * bars.len(), |ratio: f64| LEVEL + DECADE * ratio.log10());
    let height = bottom + 28;
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="760" height="{height}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="#fff"/>
<text x="16" y="28" font-size="16">Times quicker than the peer, whole process</text>
"##
    );
    for ratio in [1, 2, 5, 10, 20, 50, 100, 200] {
        let x = x(ratio.into());
        let _ = writeln!(svg, r##"<path d="M{x:.0} {}V{bottom}" stroke="#ddd"/>"##, TOP - 4);
        let _ = writeln!(svg, r#"<text x="{x:.0}" y="{}" text-anchor="middle">{ratio}x</text>"#, bottom + 16);
    }
    for (y, Bar { workload, peer, ahead }) in (TOP..).step_by(ROW).zip(bars) {
        let (left, right, text) = (x(*ahead).min(LEVEL), x(*ahead).max(LEVEL), y + 12);
        let colour = if *peer == "Ascent" { "#3465a4" } else { "#c4752b" };
        let _ = writeln!(svg, r#"<text x="16" y="{text}">{workload}</text>"#);
        let _ = writeln!(
            svg,
            r#"<rect x="{left:.0}" y="{y}" width="{:.0}" height="15" fill="{colour}"/>"#,
            right - left
        );
        let _ = writeln!(svg, r#"<text x="{:.0}" y="{text}">{ahead:.1}x {peer}</text>"#, right + 6.0);
    }
    svg + "</svg>\n"
}
