//! Parsing globs, with this crate's error.

use storage_rules::glob::Glob;

use crate::error::{Error, ErrorKind, Result};

/// As [`Glob::new`].
pub(crate) fn parse_glob(glob: &str) -> Result<Glob> {
    Glob::new(glob).map_err(|cause| invalid_glob(glob, cause))
}

/// As [`Glob::exclusion`].
pub(crate) fn parse_exclusion(glob: &str) -> Result<Glob> {
    Glob::exclusion(glob).map_err(|cause| invalid_glob(glob, cause))
}

fn invalid_glob(glob: &str, cause: String) -> Error {
    Error::new(ErrorKind::InvalidGlob, cause).during("use the glob", glob)
}
