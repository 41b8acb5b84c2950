//! Environment variables that the result depends on.

use std::env::{self, VarError};

const MAX_NESTING: usize = 16;

/// Reads variables and remembers their names, so that cargo can be told to watch them.
#[derive(Default)]
pub struct Variables {
    pub names: Vec<String>,
}

impl Variables {
    /// An empty variable counts as unset.
    pub fn get(&mut self, name: &str) -> Result<Option<String>, String> {
        self.names.push(name.to_owned());
        match env::var(name) {
            Ok(value) => Ok(Some(value).filter(|value| !value.is_empty())),
            Err(VarError::NotPresent) => Ok(None),
            Err(VarError::NotUnicode(_)) => Err(format!("the variable `{name}` is not UTF-8")),
        }
    }

    /// Replaces `$NAME`, `${NAME}` and `${NAME:-default}`. `$$` is a dollar sign.
    pub fn expand(&mut self, text: &str) -> Result<String, String> {
        self.expand_nested(text, 0)
    }

    fn expand_nested(&mut self, mut text: &str, depth: usize) -> Result<String, String> {
        if depth > MAX_NESTING {
            return Err(format!("defaults are nested more than {MAX_NESTING} deep"));
        }
        let mut expanded = String::new();
        while let Some((before, after)) = text.split_once('$') {
            expanded.push_str(before);
            let (name, default);
            (name, default, text) = split_reference(after)?;
            if name.is_empty() {
                expanded.push('$');
                text = text.strip_prefix('$').unwrap_or(text);
                continue;
            }
            expanded += &match (self.get(name)?, default) {
                (Some(value), _) => value,
                (None, Some(default)) => self.expand_nested(default, depth + 1)?,
                (None, None) => return Err(unset_message(name)),
            };
        }
        Ok(expanded + text)
    }
}

/// Splits what follows a `$` into the variable's name, its default, and the rest.
fn split_reference(text: &str) -> Result<(&str, Option<&str>, &str), &'static str> {
    const EXPECTED: &str = "`${` must be followed by a variable's name, and `}` or `:-default}`";
    let Some(braced) = text.strip_prefix('{') else {
        let (name, rest) = split_name(text);
        return Ok((name, None, rest));
    };
    let (name, rest) =
        Some(split_name(braced)).filter(|(name, _)| !name.is_empty()).ok_or(EXPECTED)?;
    if let Some(rest) = rest.strip_prefix('}') {
        return Ok((name, None, rest));
    }
    let rest = rest.strip_prefix(":-").ok_or(EXPECTED)?;
    let mut open = 1;
    let end = rest.find(|character| {
        open += i32::from(character == '{') - i32::from(character == '}');
        open == 0
    });
    end.map(|end| (name, Some(&rest[..end]), &rest[end + 1..])).ok_or(EXPECTED)
}

fn split_name(text: &str) -> (&str, &str) {
    text.split_at(text.find(|character| !is_name_char(character)).unwrap_or(text.len()))
}

fn is_name_char(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

fn unset_message(name: &str) -> String {
    let hint = match name {
        "OUT_DIR" => "cargo sets it only for a crate that has a build script".into(),
        _ => format!("for a default, write `${{{name}:-default}}`, and for a dollar sign, `$$`"),
    };
    format!("the variable `{name}` is unset or empty; {hint}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_expand_and_dollars_escape() {
        let mut variables = Variables::default();
        let expanded = variables.expand("$CARGO_PKG_NAME/${CARGO_PKG_NAME}x/$$a/$/b$").unwrap();
        assert_eq!(expanded, "storage-embed-macros/storage-embed-macrosx/$a/$/b$");
        assert_eq!(variables.names, ["CARGO_PKG_NAME"; 2]);
        for broken in ["${", "${}", "${a=b}", "${a", "${a:-b", "${:-b}", "${a-b}", "${a:-${b}"] {
            assert!(variables.expand(broken).unwrap_err().contains("variable's name"));
        }
    }

    #[test]
    fn a_default_stands_in_for_an_unset_variable() {
        for (text, expected) in [
            ("${UNSET_:-ui/dist}/a", "ui/dist/a"),
            ("a${UNSET_:-}", "a"),
            ("${UNSET_:-é{1}:-$$}", "é{1}:-$"),
            ("${CARGO_PKG_NAME:-$UNSET_}", "storage-embed-macros"),
            ("${UNSET_:-${UNSET_2:-$CARGO_PKG_NAME}/a}/b", "storage-embed-macros/a/b"),
        ] {
            assert_eq!(Variables::default().expand(text).unwrap(), expected);
        }
        let deep = format!("{}{}", "${UNSET_:-".repeat(1000), "}".repeat(1000));
        assert!(Variables::default().expand(&deep).unwrap_err().contains("nested"));
    }
}
