//! Formatting: the mini-language of `format`, the templates of `str.format`, and the `%` operator.

mod number;
mod percent;
mod spec;
mod template;

pub use number::{float, integer};
pub use percent::percent;
pub use spec::text;
pub use template::{template, template_with_mapping};
