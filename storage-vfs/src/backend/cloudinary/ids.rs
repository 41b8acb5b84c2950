//! Paths as public IDs. What an ID cannot hold is spelled `-xHH-`, by its code.

use crate::error::{Error, ErrorKind, Result};
use crate::path::VfsPath;

const MAX_ID_LEN: usize = 255;

/// Whether `-xHH-` may stand for it. Any other such text stands for itself.
fn is_escapable(letter: char) -> bool {
    "?&#%<>+ v-".contains(letter) || letter.is_ascii_control()
}

/// The character that the escape at the start of `text` stands for, as in `-x25`.
fn decode_escape(text: &str) -> Option<char> {
    let digits = text.strip_prefix("-x")?.get(..2)?;
    let code =
        u8::from_str_radix(digits, 16).ok().filter(|code| format!("{code:02X}") == digits)?;
    Some(char::from(code)).filter(|letter| is_escapable(*letter))
}

/// The ID of `path`, or `None` if that would be too long.
pub(super) fn id_of(path: &VfsPath) -> Option<String> {
    let mut id = String::new();
    for name in path.names() {
        // `v123` would be taken for a version.
        let is_version = name.len() > 1 && name.bytes().skip(1).all(|byte| byte.is_ascii_digit());
        id.push_str(if id.is_empty() { "" } else { "/" });
        for (at, letter) in name.char_indices() {
            let is_escaped = match letter {
                ' ' => at == 0 || at == name.len() - 1,
                'v' => is_version,
                '-' => decode_escape(&name[at..]).is_some(),
                _ => is_escapable(letter),
            };
            if is_escaped {
                id.push_str(&format!("-x{:02X}-", u32::from(letter)));
            } else {
                id.push(letter);
            }
        }
    }
    (id.chars().count() <= MAX_ID_LEN).then_some(id)
}

pub(super) fn id_to_write(path: &VfsPath) -> Result<String> {
    let too_long = || Error::new(ErrorKind::InvalidPath, "a public ID has up to 255 characters");
    id_of(path).ok_or_else(too_long)
}

/// The path whose ID is `id`, if there is one.
pub(super) fn path_of(id: &str) -> Option<VfsPath> {
    let (mut path, mut rest) = (String::new(), id);
    while let Some(first) = rest.chars().next() {
        let escape = decode_escape(rest).filter(|_| rest[4..].starts_with('-'));
        path.push(escape.unwrap_or(first));
        rest = &rest[if escape.is_some() { 5 } else { first.len_utf8() }..];
    }
    VfsPath::new(&path).ok().filter(|path| !path.is_root() && id_of(path).as_deref() == Some(id))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_cloudinary_refuses_is_escaped() {
        for (path, id) in [
            ("docs/my file (1).pdf", "docs/my file (1).pdf"),
            ("app-x64-v2.zip", "app-x64-v2.zip"),
            ("v2/c++ ", "-x76-2/c-x2B--x2B--x20-"),
            ("-x25-", "-x2D-x25-"),
        ] {
            assert_eq!(id_of(&VfsPath::new(path).unwrap()).unwrap(), id);
        }
    }

    #[test]
    fn every_path_comes_back_from_its_id() {
        let parts = ["-", "x", "-x", "25", "2D", "2d", "%", " ", "v", "1", "/", "é", "\n", "+"];
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..20_000 {
            let text: String = (0..8).map(|_| random.choice(parts).unwrap()).collect();
            let path = VfsPath::new(&text).unwrap();
            assert_eq!(path_of(&id_of(&path).unwrap()), Some(path));
        }
    }
}
