//! Puts the grammar's `missing_*` markers into words, with a hint where the mistake is a common one.

use crate::grammar::Rule;
use crate::{Code, Diagnostic, Span};

pub(crate) const PROLOG_HINT: &str =
    "Alda writes `if` where Prolog has `:-`, inside a `rules` block: `path(x, y) if edge(x, y)`";

pub(crate) const QUANTIFIER_HINT: &str = "the condition of `some` or `each` follows `|`, not `:`";

const ARROWS: [&str; 2] = ["<=>", "==>"];

const KEYWORDS: &str = "False None True and as assert async await break class continue def del elif else \
    except finally for from global if import in is lambda nonlocal not or pass raise return try while with yield";

/// What the grammar wanted, if `rule` marks a mistake.
pub(crate) fn expectation(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::unexpected => "the end of the statement",
        Rule::malformed_number => "a digit",
        Rule::misplaced_walrus => "a plain name before `:=`",
        Rule::missing_arrow => "`<=>`",
        Rule::missing_until => "`until`",
        Rule::missing_case => "`case`",
        Rule::missing_close => "`,` or a closing bracket",
        Rule::missing_colon => "`:`",
        Rule::missing_else => "`else`",
        Rule::missing_expression => "an expression",
        Rule::missing_import => "`import`",
        Rule::missing_in => "`in`",
        Rule::missing_name => "a name",
        Rule::missing_parameters => "`(`",
        Rule::missing_pattern => "a pattern",
        _ => return None,
    })
}

/// The place where a line stopped making sense.
pub(crate) struct Mistake<'a> {
    pub marker: Rule,
    /// The rule that the line was parsed as.
    pub entry: Rule,
    /// The text of the line on either side of the place.
    pub before: &'a str,
    pub after: &'a str,
    pub offset: usize,
}

impl Mistake<'_> {
    pub fn diagnose(&self) -> Diagnostic {
        let found = first_token(self.after);
        let span = match found {
            "" => {
                let last = self.before.chars().next_back().map_or(0, char::len_utf8);
                Span::new(self.offset - last, self.offset)
            }
            _ => Span::new(self.offset, self.offset + found.len()),
        };
        if found == "async" {
            return left_out("`async` is", span).with_hint("use a generator, a plain function or a process");
        }
        if self.marker == Rule::malformed_number {
            let digits = self.before.chars().rev().take_while(char::is_ascii_alphanumeric).count();
            let span = Span::new(self.offset - digits, span.end as usize);
            return Diagnostic::new(Code::Literal, "this is not a valid number", span)
                .with_hint("a name cannot start with a digit, and a product needs `*`");
        }
        if self.marker == Rule::misplaced_walrus {
            let span = Span::new(self.offset, self.offset + ":=".len());
            return Diagnostic::new(
                Code::Target,
                "within an expression, `:=` can assign only to a name",
                span,
            );
        }
        let expected = expectation(self.marker).unwrap_or("something else");
        let message = match found.chars().next() {
            None if self.entry == Rule::expression_only => format!("expected {expected} after this"),
            None if self.before.trim_end().ends_with(").") => "a line cannot end with a full stop".to_owned(),
            None => format!("expected {expected} at the end of this line"),
            Some('\'' | '"') => format!("expected {expected}, but found a string"),
            Some(c) if !c.is_ascii_graphic() && !c.is_alphanumeric() => {
                format!("the character U+{:04X} cannot be used here", c as u32)
            }
            Some(_) => format!("expected {expected}, but found `{found}`"),
        };
        let diagnostic = Diagnostic::new(Code::Syntax, message, span);
        match self.hint(found) {
            Some(hint) => diagnostic.with_hint(hint),
            None => diagnostic,
        }
    }

    fn hint(&self, found: &str) -> Option<String> {
        let before = self.before.trim_end();
        let first_word = first_token(before);
        let in_rule = matches!(self.entry, Rule::rule_line | Rule::clause_line);
        let is_keyword = KEYWORDS.split(' ').any(|keyword| keyword == found);
        let starts_operand =
            !is_keyword && found.starts_with(|c: char| c.is_alphanumeric() || "_'\"{".contains(c));
        let has_quantifier = before.split([' ', '(']).any(|word| matches!(word, "some" | "each"));
        let hint = match (self.marker, found) {
            _ if self.after.starts_with(":-") || before.contains(") :-") => PROLOG_HINT,
            (_, "?") if self.after.starts_with("?-") => "ask with `infer(path(1, _), rules=name)`",
            (_, "%") if before.is_empty() => "a comment starts with `#`",
            (_, ".") if before.is_empty() && self.after[1..].starts_with(char::is_alphabetic) => {
                "a predicate needs no declaration: it is a set, which `facts.read` and `facts.write` load and save"
            }
            (_, "<=>" | "==>" | "\\") if self.entry != Rule::clause_line => {
                "`<=>`, `==>` and a `\\` within a line belong in a `constraints` block"
            }
            (Rule::missing_until, _) => "write it as `delay ordered(xs) until bound(xs)`",
            (_, "") if matches!(before, "relations:" | "constraints:") => {
                "this block needs a name, as in `relations lists:`"
            }
            (_, "") if before == "rules:" => "a rule set needs a name, as in `rules closure:`",
            (_, "") if !in_rule && before.ends_with(").") => {
                "a fact has no full stop, and stands in a `rules` block or in a set: `edge := {(1, 2)}`"
            }
            _ if in_rule && before.ends_with('.') && found.is_empty() => {
                "a rule does not end with a full stop"
            }
            (_, "“" | "”" | "‘" | "’") => "use straight quotes: ' or \"",
            (_, "\u{a0}") => "this is a no-break space: type an ordinary one",
            (_, "&") if before.ends_with('&') => "write `and` for `&&`",
            (_, "|") if before.ends_with('|') => "write `or` for `||`",
            (_, "!") => "write `not` for negation, and `!=` for inequality",
            (_, "<") if self.after.starts_with("<>") => "write `!=` for `<>`",
            (Rule::missing_expression, "/") => "a comment starts with `#`",
            (Rule::missing_expression, "") if before.ends_with("++") => "write `+= 1` to add one",
            (Rule::missing_expression, "") if in_rule => {
                "a rule continues on the next line only after a comma"
            }
            _ if has_quantifier && before.matches(':').count() + usize::from(found == ":") > 1 => {
                QUANTIFIER_HINT
            }
            (Rule::missing_expression, "") if self.entry != Rule::expression_only => {
                "to continue on the next line, put the expression in parentheses"
            }
            (Rule::missing_colon, "if") if first_word == "else" => "write `elif` for `else if`",
            (Rule::missing_colon, ",") if first_word == "except" => {
                "put several exception types in parentheses"
            }
            (Rule::missing_colon, "{") => "a block starts with `:` and is indented, without braces",
            (Rule::missing_colon, "") => "add `:` to start the block",
            (Rule::missing_colon | Rule::missing_close | Rule::missing_else, "=") => "write `==` to compare",
            (Rule::unexpected, "=") if in_rule => "write `==` to bind or compare in a rule",
            (Rule::missing_else, _)
                if first_word.len() < before.len() && before[first_word.len()..].starts_with('(') =>
            {
                "a conditional expression needs `else`, and a rule must stand in a `rules` block"
            }
            (Rule::missing_else, _) => "a conditional expression is written `a if test else b`",
            (Rule::missing_name | Rule::missing_expression, _)
                if is_keyword && self.looks_like_name(found) =>
            {
                return Some(format!("`{found}` is a keyword, so it cannot be a name"));
            }
            (Rule::unexpected, _) if before == "print" => "`print` is a function: write `print(...)`",
            (Rule::unexpected, _) if matches!(before, "function" | "fn" | "func") => {
                "a function starts with `def`"
            }
            (Rule::unexpected, _) if matches!(before, "var" | "let" | "const") => {
                "assign with `name = value` alone"
            }
            (Rule::unexpected, _) if matches!(before, "elseif" | "elsif") => "write `elif`",
            (Rule::unexpected, _) if before == "rule" => "a rule set starts with `rules name:`",
            (Rule::unexpected, _) if before == "match" => "add `:` to start the block",
            (Rule::missing_close, _) if starts_operand => "is a comma missing?",
            (Rule::unexpected | Rule::missing_colon, _) if in_rule && starts_operand => "is a comma missing?",
            (Rule::missing_close, ":") if self.after.contains(" in ") => {
                "a set query stands in braces, `{x: x in S}`, and a list is built with `[x for x in S]`"
            }
            (Rule::missing_close, "for") => "put the tuple before `for` in parentheses",
            _ => return None,
        };
        Some(hint.to_owned())
    }

    fn looks_like_name(&self, keyword: &str) -> bool {
        self.marker == Rule::missing_name
            || self.after[keyword.len()..].trim_start().starts_with(['=', ')', ','])
    }
}

/// The error for a part of Python that Alda lacks. `subject` ends in its verb.
pub(crate) fn left_out(subject: &str, span: Span) -> Diagnostic {
    Diagnostic::new(Code::LeftOut, format!("{subject} left out of Alda"), span)
}

/// The word, the arrow or the single character that `text` starts with.
fn first_token(text: &str) -> &str {
    const LONGEST_SHOWN: usize = 40;
    if let Some(arrow) = ARROWS.into_iter().find(|arrow| text.starts_with(arrow)) {
        return arrow;
    }
    let word = text.chars().take(LONGEST_SHOWN).take_while(|&c| c.is_alphanumeric() || c == '_');
    let length = word.map(char::len_utf8).sum::<usize>().max(text.chars().next().map_or(0, char::len_utf8));
    &text[..length]
}
