//! What the fuzz targets share.

use miette::{GraphicalReportHandler, GraphicalTheme};

/// Draws an error as the command does, which fails if it points outside its source.
pub fn draw(error: &alda::Error) {
    let mut text = String::new();
    let handler = GraphicalReportHandler::new_themed(GraphicalTheme::none());
    handler.render_report(&mut text, error).expect("every error can be drawn");
    assert!(!text.contains("Failed to read contents"), "{text}");
}
