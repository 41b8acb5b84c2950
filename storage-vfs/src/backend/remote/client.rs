//! Single calls to opendal: on our runtime, with a time-out, and with our errors.

use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use opendal::Operator;
use opendal::layers::TimeoutLayer;

use super::error_reply::LastErrorReply;
use super::service::Connection;
use crate::backend::net::{Patience, runtime};
use crate::error::{Error, Result};
use crate::keyed_lock::KeyedLock;

/// A connection, and how patient to be with it. It knows nothing of the cache.
#[derive(Clone)]
pub(super) struct Client {
    connection: Arc<Connection>,
    pub patience: Patience,
    /// The keys that threads of this process are about to fill.
    pub claims: Arc<KeyedLock>,
}

impl Client {
    pub fn new(connection: Connection) -> Self {
        let (patience, claims) = Default::default();
        Self { connection: Arc::new(connection), patience, claims }
    }

    /// The operator, which gives up after `silence`.
    pub fn operator_within(&self, silence: Duration) -> Operator {
        let timeouts = TimeoutLayer::new().with_timeout(silence).with_io_timeout(silence);
        self.operator.clone().layer(timeouts)
    }

    /// A client that waits while the service copies `len` bytes, which is far faster than sending.
    pub fn allowing_for_copy_of(&self, len: u64) -> Self {
        let patience = Patience { timeout: self.patience.timeout_for(len / 64), ..self.patience };
        Self { patience, ..self.clone() }
    }

    pub fn run<T: Send + 'static>(
        &self,
        call: impl Future<Output = opendal::Result<T>> + Send + 'static,
    ) -> Result<T> {
        runtime::run(call)?.map_err(|error| self.explain(error))
    }

    /// Makes one call, once. `key` is handed back as opendal spells it.
    pub fn once<T: Send + 'static, F>(
        &self,
        key: &str,
        call: impl FnOnce(Operator, String) -> F,
    ) -> Result<T>
    where
        F: Future<Output = opendal::Result<T>> + Send + 'static,
    {
        let key = if key.is_empty() { "/" } else { key };
        let reply = LastErrorReply::default();
        let operator = reply.record(self.operator_within(self.patience.timeout));
        let outcome = runtime::run(call(operator, key.to_owned()))?;
        outcome.map_err(|error| self.explain(reply.attach_to(error)))
    }

    /// Makes a call that is safe to repeat.
    pub fn retrying<T: Send + 'static, F>(
        &self,
        key: &str,
        call: impl Fn(Operator, String) -> F,
    ) -> Result<T>
    where
        F: Future<Output = opendal::Result<T>> + Send + 'static,
    {
        self.patience.retry(|| self.once(key, &call))
    }

    pub fn explain(&self, error: opendal::Error) -> Error {
        super::errors::explain(error, self)
    }
}

impl Deref for Client {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.connection
    }
}
