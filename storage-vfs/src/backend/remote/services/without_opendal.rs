//! What FTP and SFTP have in common: their `Service` makes every call, and opendal none.

use std::sync::Arc;
use std::time::SystemTime;

use opendal::{Capability, MetadataBuilder, OperationContext, Operator};

use crate::backend::remote::service::{Connection, Service};
use crate::path::VfsPath;

pub(super) fn connection(name: String, root: VfsPath, service: impl Service) -> Connection {
    let unused = Operator::from_parts(OperationContext::new(), Arc::new(()));
    let capability = Capability {
        list: true,
        write: true,
        create_dir: true,
        rename: true,
        ..Default::default()
    };
    Connection { capability, ..Connection::new(name, unused, root) }.with_service(service)
}

pub(super) fn with_time(mut file: MetadataBuilder, time: Option<SystemTime>) -> opendal::Metadata {
    if let Some(time) = time.and_then(|time| time.try_into().ok()) {
        file.last_modified(time);
    }
    file.build()
}

/// The name or address in `host`, without an IPv6 address's brackets, and its port.
pub(super) fn split_port(host: &str) -> (&str, Option<u16>) {
    let split =
        host.rsplit_once(':').and_then(|(name, port)| Some((name, Some(port.parse().ok()?))));
    let (name, port) = split.unwrap_or((host, None));
    (name.trim_matches(['[', ']']), port)
}
