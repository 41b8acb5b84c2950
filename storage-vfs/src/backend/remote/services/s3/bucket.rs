//! The calls to S3 that opendal lacks or gets wrong.

use std::time::Duration;

use http::Request;
use opendal::{HttpTransporter, Metadata, Operator};

use super::DEFAULT_REGION;
use crate::backend::remote::client::Client;
use crate::backend::remote::keys::encode_key;
use crate::backend::remote::service::Service;
use crate::error::Result;
use crate::metadata::Attributes;

pub(super) struct Bucket {
    pub name: String,
    pub url: String,
    pub region: String,
    pub transporter: HttpTransporter,
    /// Signs URLs, unless the bucket is used anonymously.
    pub presigner: Option<Operator>,
}

impl Bucket {
    pub fn url_of(&self, key: &str) -> String {
        format!("{}/{}", self.url, encode_key(key))
    }
}

impl Service for Bucket {
    fn create_bucket(&self, client: &Client) -> Result<()> {
        let body = match self.region.as_str() {
            DEFAULT_REGION | "auto" => String::new(),
            region => format!(
                "<CreateBucketConfiguration xmlns=\"http://s3.amazonaws.com/doc/2006-03-01/\">\
                 <LocationConstraint>{region}</LocationConstraint></CreateBucketConfiguration>"
            ),
        };
        let create = || client.send(&self.transporter, Request::put(&self.url), body.clone());
        client.retry_policy.retry(create).map(drop)
    }

    fn copy(&self, client: &Client, from: &str, to: &str, _: u64, if_absent: bool) -> Result<()> {
        self.copy_object(client, from, to, if_absent)
    }

    fn set_attributes(
        &self,
        client: &Client,
        key: &str,
        version: &Metadata,
        to: &Attributes,
    ) -> Result<()> {
        self.copy_in_place(client, key, version, to)
    }

    fn public_url(&self, key: &str) -> Option<String> {
        Some(self.url_of(key))
    }

    fn signed_url(
        &self,
        client: &Client,
        key: &str,
        lifetime: Duration,
        disposition: Option<&str>,
    ) -> Result<Option<String>> {
        let sign = |presigner| client.presign(presigner, key.into(), lifetime, disposition);
        self.presigner.clone().map(sign).transpose()
    }
}
