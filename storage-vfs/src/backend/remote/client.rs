//! Single calls to opendal: on our runtime, with a time-out, and with our errors.

use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use opendal::Operator;
use opendal::layers::TimeoutLayer;

use super::error_reply::LastErrorReply;
use super::service::Connection;
use crate::backend::net::{RetryPolicy, runtime};
use crate::error::{Error, Result};
use crate::keyed_lock::KeyedLock;

/// A connection and its retry policy. It knows nothing of the cache.
#[derive(Clone)]
pub(super) struct Client {
    connection: Arc<Connection>,
    pub retry_policy: RetryPolicy,
    /// The keys that threads of this process are about to fill.
    pub claims: Arc<KeyedLock>,
}

impl Client {
    pub fn new(connection: Connection) -> Self {
        let (retry_policy, claims) = Default::default();
        Self { connection: Arc::new(connection), retry_policy, claims }
    }

    /// The operator, which gives up when the service is silent for `timeout`.
    pub fn operator_with_timeout(&self, timeout: Duration) -> Operator {
        let timeouts = TimeoutLayer::new().with_timeout(timeout).with_io_timeout(timeout);
        self.operator.clone().layer(timeouts)
    }

    /// A client that waits while the service copies `len` bytes, which is far faster than sending.
    pub fn with_copy_timeout(&self, len: u64) -> Self {
        let retry_policy =
            RetryPolicy { timeout: self.retry_policy.timeout_for(len / 64), ..self.retry_policy };
        Self { retry_policy, ..self.clone() }
    }

    pub fn run<T: Send + 'static>(
        &self,
        call: impl Future<Output = opendal::Result<T>> + Send + 'static,
    ) -> Result<T> {
        runtime::run(call)?.map_err(|error| self.map_error(error))
    }

    /// Makes one call, once. `key` is handed back as opendal spells it.
    pub fn call_once<T: Send + 'static, F>(
        &self,
        key: &str,
        call: impl FnOnce(Operator, String) -> F,
    ) -> Result<T>
    where
        F: Future<Output = opendal::Result<T>> + Send + 'static,
    {
        let key = if key.is_empty() { "/" } else { key };
        let reply = LastErrorReply::default();
        let operator = reply.record(self.operator_with_timeout(self.retry_policy.timeout));
        let outcome = runtime::run(call(operator, key.to_owned()))?;
        outcome.map_err(|error| self.map_error(reply.attach_to(error)))
    }

    /// Makes a call that is safe to repeat.
    pub fn call_with_retry<T: Send + 'static, F>(
        &self,
        key: &str,
        call: impl Fn(Operator, String) -> F,
    ) -> Result<T>
    where
        F: Future<Output = opendal::Result<T>> + Send + 'static,
    {
        self.retry_policy.retry(|| self.call_once(key, &call))
    }

    pub fn map_error(&self, error: opendal::Error) -> Error {
        super::errors::map_error(error, self)
    }
}

impl Deref for Client {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.connection
    }
}
