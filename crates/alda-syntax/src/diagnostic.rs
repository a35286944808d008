//! The one kind of error that is found before a program runs.

use std::fmt;

use crate::Span;

/// What kind of mistake a [`Diagnostic`] reports. Its [name](Code::name) is stable between releases.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Code {
    /// Text that fits no form of the language.
    Syntax,
    /// A line that is indented wrongly.
    Indentation,
    /// Indentation whose meaning depends on the width of a tab.
    Tabs,
    /// A bracket or a string that is not closed as it was opened.
    Unclosed,
    /// A malformed number, escape or f-string.
    Literal,
    /// Something that cannot be assigned to or deleted.
    Target,
    /// A part of Python that Alda leaves out.
    LeftOut,
    /// Source past one of the [`limits`](crate::limits).
    Limit,
    /// A form in a place that does not allow it, such as `return` outside a function.
    Misplaced,
    /// Declarations of a name that conflict.
    Scope,
    /// A malformed pattern or set query.
    Pattern,
    /// A malformed rule or query of a rule set.
    Rule,
    /// A rule's variable that no hypothesis binds.
    UnboundVariable,
    /// A predicate used with two numbers of arguments.
    Arity,
    /// Recursion that has no meaning, such as through an aggregate.
    Recursion,
    /// An update of a maintained predicate.
    DerivedUpdate,
    /// A name that several rule sets derive.
    AmbiguousPredicate,
    /// A name that is no predicate of the rule set.
    UnknownPredicate,
}

impl Code {
    /// The stable name, such as `alda::syntax`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Syntax => "alda::syntax",
            Self::Indentation => "alda::indentation",
            Self::Tabs => "alda::tabs",
            Self::Unclosed => "alda::unclosed",
            Self::Literal => "alda::literal",
            Self::Target => "alda::target",
            Self::LeftOut => "alda::left_out",
            Self::Limit => "alda::limit",
            Self::Misplaced => "alda::misplaced",
            Self::Scope => "alda::scope",
            Self::Pattern => "alda::pattern",
            Self::Rule => "alda::rule",
            Self::UnboundVariable => "alda::unbound_variable",
            Self::Arity => "alda::arity",
            Self::Recursion => "alda::recursion",
            Self::DerivedUpdate => "alda::derived_update",
            Self::AmbiguousPredicate => "alda::ambiguous_predicate",
            Self::UnknownPredicate => "alda::unknown_predicate",
        }
    }

    /// The name of the exception that a script sees, as when it imports a module with this mistake.
    pub fn exception(self) -> &'static str {
        match self {
            Self::Indentation => "IndentationError",
            Self::Tabs => "TabError",
            Self::Rule
            | Self::UnboundVariable
            | Self::Arity
            | Self::Recursion
            | Self::DerivedUpdate
            | Self::AmbiguousPredicate
            | Self::UnknownPredicate => "RuleError",
            _ => "SyntaxError",
        }
    }
}

/// An underlined place, with a few words about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    /// What to underline.
    pub span: Span,
    /// The words beside the underline, which may be empty.
    pub text: String,
}

/// A mistake in source text. It holds spans but not the text: attach that to draw it with miette.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    code: Code,
    message: String,
    /// Never empty. The first is the place of the mistake.
    labels: Vec<Label>,
    hint: Option<String>,
    incomplete: bool,
}

impl Diagnostic {
    /// A mistake at `span`.
    pub fn new(code: Code, message: impl Into<String>, span: Span) -> Self {
        let labels = vec![Label { span, text: String::new() }];
        Self(Box::new(Details { code, message: message.into(), labels, hint: None, incomplete: false }))
    }

    /// Puts words beside the place of the mistake.
    pub fn labelled(mut self, text: impl Into<String>) -> Self {
        self.0.labels[0].text = text.into();
        self
    }

    /// Underlines one more place.
    pub fn with_label(mut self, span: Span, text: impl Into<String>) -> Self {
        self.0.labels.push(Label { span, text: text.into() });
        self
    }

    /// Says how to put the mistake right.
    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    pub(crate) fn incomplete_if(mut self, incomplete: bool) -> Self {
        self.0.incomplete = incomplete;
        self
    }

    /// The kind of mistake.
    pub fn code(&self) -> Code {
        self.0.code
    }

    /// What is wrong, in plain words.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The place of the mistake.
    pub fn span(&self) -> Span {
        self.0.labels[0].span
    }

    /// Every underlined place, starting with that of the mistake.
    pub fn labels(&self) -> &[Label] {
        &self.0.labels
    }

    /// How to put the mistake right, if that is known.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// Whether Python would call this an `IndentationError`, of which `TabError` is a kind.
    pub fn is_indentation(&self) -> bool {
        matches!(self.0.code, Code::Indentation | Code::Tabs)
    }

    /// Whether the text only stops too early, so that more lines could make it right.
    pub fn is_incomplete(&self) -> bool {
        self.0.incomplete
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Diagnostic {}

impl miette::Diagnostic for Diagnostic {
    fn code(&self) -> Option<Box<dyn fmt::Display + '_>> {
        Some(Box::new(self.0.code.name()))
    }

    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        self.0.hint.as_ref().map(|hint| Box::new(hint) as _)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = miette::LabeledSpan> + '_>> {
        Some(Box::new(self.0.labels.iter().enumerate().map(|(position, label)| {
            let text = (!label.text.is_empty()).then(|| label.text.clone());
            match position {
                0 => miette::LabeledSpan::new_primary_with_span(text, label.span),
                _ => miette::LabeledSpan::new_with_span(text, label.span),
            }
        })))
    }
}
