//! What a write must allow for on Windows.

use std::time::{Duration, Instant};
use std::{io, thread};

use crate::error::{Error, ErrorKind, Result};

/// Refuses a name that Windows would change, or take for a stream of another file.
pub(super) fn check_name(name: &str) -> Result<()> {
    let fault = if name.encode_utf16().count() > 255 {
        "is longer than 255 characters"
    } else if name.ends_with(['.', ' ']) {
        "ends in a dot or a space"
    } else if name.contains(|letter| letter < ' ' || "<>:\"|?*".contains(letter)) {
        "holds a control character or one of < > : \" | ? *"
    } else {
        return Ok(());
    };
    Err(Error::new(ErrorKind::InvalidPath, format!("Windows takes no name that {fault}")))
}

/// Tries `replace` again for a while where it is refused because a reader, or a virus scanner, has
/// the file open.
pub(super) fn retry_while_open(replace: impl Fn() -> io::Result<()>) -> io::Result<()> {
    const ACCESS_DENIED: i32 = 5;
    const SHARING_VIOLATION: i32 = 32;
    const RETRY_FOR: Duration = Duration::from_secs(2);
    let start = Instant::now();
    loop {
        let outcome = replace();
        let code = outcome.as_ref().err().and_then(io::Error::raw_os_error);
        let is_open = cfg!(windows) && matches!(code, Some(ACCESS_DENIED | SHARING_VIOLATION));
        if !is_open || start.elapsed() > RETRY_FOR {
            return outcome;
        }
        thread::sleep(Duration::from_millis(1));
    }
}
