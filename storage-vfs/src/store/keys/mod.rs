//! Where a file goes: names, key templates and tenants' folders.

pub(super) mod name;
pub(super) mod template;
pub(super) mod tenants;

use crate::error::{Error, ErrorKind, Result};
use crate::path::VfsPath;

/// The folder, beside a file, that holds its sidecar.
pub(super) const SIDECAR_FOLDER: &str = ".storage";

/// The folder, at the top of a tenant's, that holds staged files.
pub(super) const STAGING_FOLDER: &str = "_tmp";

/// Disks allow 255 bytes, and a sidecar's name adds `.json`.
const MAX_NAME_LEN: usize = 250;

/// S3 allows 1,024 bytes, which the tenant's folder shares.
const MAX_KEY_LEN: usize = 700;

/// Parses a folder of keys. It may be the root.
pub(super) fn parse_folder(folder: &str) -> Result<VfsPath> {
    let folder = VfsPath::new(folder)?;
    for name in folder.names() {
        // Windows and some services drop the dots and spaces at the end of a name.
        let bare = name.trim_start().trim_end_matches(|c: char| c == '.' || c.is_whitespace());
        if bare.is_empty() {
            return Err(invalid_key("a name in the key is only dots and spaces"));
        }
        if bare.to_uppercase().eq_ignore_ascii_case(SIDECAR_FOLDER) {
            return Err(invalid_key(format!("the name `{SIDECAR_FOLDER}` is kept for sidecars")));
        }
    }
    Ok(folder)
}

/// Parses the key of a file that may have been put there by other means.
pub(super) fn parse(key: &str) -> Result<VfsPath> {
    Some(parse_folder(key)?)
        .filter(|key| !key.is_root())
        .ok_or_else(|| invalid_key("the key is empty"))
}

/// Parses a key that is about to be written, and so must suit every provider.
pub(super) fn parse_new(key: &str, is_staged: bool) -> Result<VfsPath> {
    let key = parse(key)?;
    if key.len() > MAX_KEY_LEN || key.names().any(|name| name.len() > MAX_NAME_LEN) {
        return Err(invalid_key(format!(
            "a key may have {MAX_KEY_LEN} bytes, and each name in it {MAX_NAME_LEN}"
        )));
    }
    if key.contains(char::is_control) || key.names().any(|name| name != name.trim()) {
        return Err(invalid_key(
            "a key may hold no control character, and no name that starts or ends with a space",
        ));
    }
    if !is_staged && key.names().next().is_some_and(is_staging_folder) {
        return Err(invalid_key(format!("`{STAGING_FOLDER}` is kept for staged files")));
    }
    Ok(key)
}

/// Checks that a value from the app is exactly one path component of a key. `what` names the value
/// in the error.
pub(super) fn check_component<'a>(what: &str, value: &'a str) -> Result<&'a str> {
    let problem = if value.trim().is_empty() {
        "is empty"
    } else if value.contains(['/', '\\']) {
        "holds a slash"
    } else if value.contains(char::is_control) {
        "holds a control character"
    } else if value != value.trim() {
        "starts or ends with a space"
    } else if value.chars().all(|letter| letter == '.') {
        "is only dots"
    } else {
        return Ok(value);
    };
    Err(Error::new(ErrorKind::InvalidInput, format!("{what} {problem}: {value:?}")))
}

fn is_staging_folder(name: &str) -> bool {
    name.eq_ignore_ascii_case(STAGING_FOLDER)
}

fn invalid_key(cause: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidPath, cause.into())
}
