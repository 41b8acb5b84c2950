//! opendal alone, as the peer of the benchmarks that use S3.

use opendal::{HttpTransporter, OperationContext, Operator};
use opendal_http_transport_reqwest::ReqwestTransport;
use storage_tests::servers::{SECRET, USER};

/// The bucket `bench` of the test server at `address`.
pub fn operator_at(address: &str) -> Result<Operator, Box<dyn std::error::Error>> {
    #[allow(deprecated, reason = "reqwest wants cryptography even for plain HTTP")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let service = opendal::services::S3::default().bucket("bench").region("us-east-1");
    let service = service.endpoint(&format!("http://{address}")).disable_ec2_metadata();
    let transport = HttpTransporter::new(ReqwestTransport::default());
    Ok(Operator::new(service.access_key_id(USER).secret_access_key(SECRET))?
        .with_context(OperationContext::new().with_http_transport(transport)))
}
