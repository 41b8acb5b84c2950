//! `${NAME}` in a setting.

use std::env::{self, VarError};

/// Replaces each `${NAME}` by the variable's value. `quote` escapes that value, and is also given
/// the text before it. Values are not expanded again, and `$${` stands for `${`.
pub fn expand(text: &str, quote: fn(&str, String) -> String) -> Result<String, String> {
    let (mut expanded, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once("${") {
        if let Some(before) = before.strip_suffix('$') {
            expanded.extend([before, "${"]);
            rest = after;
            continue;
        }
        expanded.push_str(before);
        // The error does not quote the text: it may be a secret that happens to hold `${`.
        let (name, after) = after
            .split_once('}')
            .filter(|(name, _)| is_variable(name))
            .ok_or("`${` must start a variable, as in `${NAME}`; write `$${` for `${` itself")?;
        let value = env::var(name).map_err(|error| match error {
            VarError::NotPresent => format!("the environment variable `{name}` is not set"),
            VarError::NotUnicode(_) => format!("the environment variable `{name}` is not UTF-8"),
        })?;
        expanded.push_str(&quote(&expanded, value));
        rest = after;
    }
    Ok(expanded + rest)
}

pub fn verbatim(_: &str, value: String) -> String {
    value
}

/// Percent-encodes the value, unless it comes before the scheme's colon and so is the URL itself,
/// or its start.
pub fn escape_for_url(before: &str, value: String) -> String {
    if before.contains(':') { crate::percent::escape(&value) } else { value }
}

pub fn escape_for_template(_: &str, value: String) -> String {
    value.replace('{', "{{").replace('}', "}}")
}

fn is_variable(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}
