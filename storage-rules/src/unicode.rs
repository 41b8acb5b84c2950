//! Unicode normalisation. A name with accents has two forms: macOS decomposes them (NFD), and
//! keyboards compose them (NFC).

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

/// The composed form, in which names are compared.
pub fn nfc(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { Cow::Borrowed(text) } else { Cow::Owned(text.nfc().collect()) }
}

/// The decomposed form.
pub fn nfd(text: &str) -> String {
    text.nfd().collect()
}

/// Whether two texts differ at most in their normalisation.
pub fn equivalent(a: &str, b: &str) -> bool {
    a == b || nfc(a) == nfc(b)
}
