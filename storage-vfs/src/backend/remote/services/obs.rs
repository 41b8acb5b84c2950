//! Huawei OBS.

use reqsign_core::{ProvideCredentialChain, Signer};
use reqsign_huaweicloud_obs::{Credential, EnvCredentialProvider, RequestSigner};

use super::signing::{PresigningBucket, StaticCredential, environment};
use super::{credential_pair, name_and_root};
use crate::backend::remote::requests::{endpoint, operator, transport};
use crate::backend::remote::service::Connection;
use crate::backend::url::Url;
use crate::error::{Result, invalid};

service_settings! {
    /// A bucket on Huawei OBS: `obs://bucket/folder?endpoint=obs.cn-north-4.myhuaweicloud.com`.
    ///
    /// Without keys, it reads `HUAWEI_CLOUD_ACCESS_KEY_ID` and `HUAWEI_CLOUD_SECRET_ACCESS_KEY`.
    ///
    /// ```
    /// use storage_vfs::remote::Obs;
    ///
    /// let bucket = Obs::new("assets").endpoint("obs.cn-north-4.myhuaweicloud.com");
    /// let bucket = bucket.access_key_id("id").secret_access_key("a secret").open()?;
    /// # Ok::<(), storage_vfs::Error>(())
    /// ```
    pub struct Obs {
        /// The address of the bucket's region, or a domain bound to the bucket. It is required.
        endpoint: String,
        /// The id of the access key.
        access_key_id: String,
        /// The secret of the access key.
        secret_access_key: String,
    }
}

impl Obs {
    /// The settings for `bucket`.
    pub fn new(bucket: impl Into<String>) -> Self {
        Self::at(bucket)
    }

    fn from_url_parts(url: &mut Url) -> Result<Self> {
        Ok(Self::new(&url.host).root(&url.path))
    }

    fn connect(self) -> Result<Connection> {
        let (name, root) = name_and_root("obs", &self.authority, self.root.as_deref())?;
        let host = endpoint(self.endpoint.as_deref().ok_or_else(|| invalid("set `endpoint`"))?)?;
        let mut builder = opendal::services::Obs::default().bucket(&self.authority).endpoint(&host);
        let secrets = self.secret_access_key.iter().collect();
        let id = ("access_key_id", self.access_key_id);
        let mut keys = ProvideCredentialChain::new().push(EnvCredentialProvider::new());
        if let Some((id, secret)) =
            credential_pair(id, ("secret_access_key", self.secret_access_key))?
        {
            builder = builder.access_key_id(&id).secret_access_key(&secret);
            keys = keys.push_front(StaticCredential(Credential::new(id, secret, None)));
        }
        let mut transporter = transport()?.with_custom_prefix("x-obs-meta-");
        // opendal drops the port.
        if let Some((bare, port)) = host.rsplit_once(':')
            && port.parse::<u16>().is_ok()
        {
            transporter =
                transporter.with_url_rewrite(None, format!("{bare}/"), format!("{host}/"));
        }
        let url = match host.ends_with(".myhuaweicloud.com") || host.ends_with(".huawei.com") {
            true => host.replacen("//obs.", &format!("//{}.obs.", self.authority), 1),
            false => host.clone(),
        };
        // On a domain that is bound to the bucket, a signature covers the domain in its place.
        let domain = host.split(['/', ':']).nth(3).unwrap_or_default();
        let signature = RequestSigner::new(if url == host { domain } else { &self.authority });
        let signer = Some(Signer::new(environment(), keys, signature));
        let connection = Connection::new(name, operator(builder, transporter)?, root);
        Ok(Connection { secrets, ..connection }.with_service(PresigningBucket { url, signer }))
    }
}
