//! What a caller can learn from an error.

use std::{fmt, io};

use storage_vfs::{Error, ErrorKind};

use crate::sample::memory;

#[test]
fn an_error_gives_the_path_that_failed() {
    let (source, target) = (memory(&[("t/a", b""), ("t/b", b"")]), memory(&[("u/b", b"")]));
    assert_eq!(source.scope("t").unwrap().read("/c").unwrap_err().path(), Some("/c"));
    assert_eq!(source.copy_to("t", &target, "u").unwrap_err().path(), Some("u/b"));
    assert_eq!(Error::from(ErrorKind::Other).path(), None);
}

#[cfg(unix)]
#[test]
fn the_systems_code_is_reached_even_through_io() {
    let (_root, fs) = crate::sample::folder(&[("t/a", b"")]);
    let full = fs.remove("t").unwrap_err();
    assert_eq!(full.downcast_ref::<io::Error>().unwrap().kind(), io::ErrorKind::DirectoryNotEmpty);
    let wrapped = Error::new(ErrorKind::Other, io::Error::from(full));
    assert_eq!(wrapped.raw_os_error(), Some(libc::ENOTEMPTY));
    assert_eq!(fs.read("absent").unwrap_err().raw_os_error(), Some(libc::ENOENT));
    assert_eq!(fs.read("t/a/b").unwrap_err().raw_os_error(), Some(libc::ENOTDIR));
    assert_eq!(memory(&[]).read("absent").unwrap_err().raw_os_error(), None);
}

#[derive(Debug, PartialEq)]
struct Quota(u32);

impl fmt::Display for Quota {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "only {} are left", self.0)
    }
}

impl std::error::Error for Quota {}

#[test]
fn a_providers_own_type_is_reached() {
    let direct = Error::new(ErrorKind::StorageFull, Quota(7));
    assert_eq!(direct.get_ref().unwrap().to_string(), "only 7 are left");
    // As it comes from a provider's reader.
    let through_io = Error::from(io::Error::other(Quota(7)));
    for error in [direct, through_io] {
        assert_eq!(error.downcast_ref(), Some(&Quota(7)));
        assert!(error.downcast_ref::<fmt::Error>().is_none());
    }
}
