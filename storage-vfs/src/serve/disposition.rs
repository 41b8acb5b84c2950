//! `Content-Disposition`: RFC 6266.

use crate::percent::escape;

/// The header for a file called `name`, in printable ASCII. `kind` is `inline` or `attachment`.
pub(crate) fn header(kind: &str, name: &str) -> String {
    let is_plain =
        |letter| matches!(letter, ' '..='~') && !matches!(letter, '"' | '\\' | '%' | ';');
    let plain = name.replace(|letter| !is_plain(letter), "_");
    if plain == name {
        format!("{kind}; filename=\"{plain}\"")
    } else {
        format!("{kind}; filename=\"{plain}\"; filename*=UTF-8''{}", escape(name))
    }
}
