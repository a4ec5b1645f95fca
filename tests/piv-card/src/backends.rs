//! Routes the applet's requests to the services that trussed's core lacks.

use trussed::backend::{Backend, BackendId};
use trussed::platform::Platform;
use trussed::serde_extensions::{ExtensionDispatch, ExtensionId, ExtensionImpl};
use trussed::service::ServiceResources;
use trussed::types::Context;
use trussed_auth::AuthExtension;
use trussed_auth_backend::{AuthBackend, AuthContext, FilesystemLayout};
use trussed_chunked::ChunkedExtension;
use trussed_core::Error;
use trussed_core::api::{Reply, Request, reply, request};
use trussed_core::types::Location;
use trussed_hpke::HpkeExtension;
use trussed_rsa_alloc::SoftwareRsa;
use trussed_staging::{StagingBackend, StagingContext};
use trussed_wrap_key_to_file::WrapKeyToFileExtension;

/// No two of the added services answer the same request, so they can pose as one backend.
pub const ORDER: &[BackendId<()>] = &[BackendId::Custom(()), BackendId::Core];

pub struct Backends {
    auth: AuthBackend,
    staging: StagingBackend,
}

impl Backends {
    pub fn new() -> Self {
        Self {
            auth: AuthBackend::new(Location::Internal, FilesystemLayout::V0),
            staging: StagingBackend::new(),
        }
    }
}

impl ExtensionDispatch for Backends {
    type BackendId = ();
    type Context = (AuthContext, StagingContext);
    type ExtensionId = Extension;

    fn core_request<P: Platform>(
        &mut self,
        _: &(),
        context: &mut Context<Self::Context>,
        request: &Request,
        resources: &mut ServiceResources<P>,
    ) -> Result<Reply, Error> {
        SoftwareRsa.request(&mut context.core, &mut (), request, resources)
    }

    fn extension_request<P: Platform>(
        &mut self,
        _: &(),
        extension: &Extension,
        context: &mut Context<Self::Context>,
        request: &request::SerdeExtension,
        resources: &mut ServiceResources<P>,
    ) -> Result<reply::SerdeExtension, Error> {
        let (core, (auth, staging)) = (&mut context.core, &mut context.backends);
        let serve = match extension {
            Extension::Auth => {
                return self
                    .auth
                    .extension_request_serialized(core, auth, request, resources);
            }
            Extension::Chunked => ExtensionImpl::<ChunkedExtension>::extension_request_serialized,
            Extension::Hpke => ExtensionImpl::<HpkeExtension>::extension_request_serialized,
            Extension::Wrap => {
                ExtensionImpl::<WrapKeyToFileExtension>::extension_request_serialized
            }
        };
        serve(&mut self.staging, core, staging, request, resources)
    }
}

#[derive(Clone, Copy)]
pub enum Extension {
    Auth,
    Chunked,
    Hpke,
    Wrap,
}

impl TryFrom<u8> for Extension {
    type Error = Error;

    fn try_from(id: u8) -> Result<Self, Error> {
        [Self::Auth, Self::Chunked, Self::Hpke, Self::Wrap]
            .into_iter()
            .find(|extension| *extension as u8 == id)
            .ok_or(Error::RequestNotAvailable)
    }
}

macro_rules! number_extensions {
    ($($extension:ty => $variant:ident),*) => {$(
        impl ExtensionId<$extension> for Backends {
            type Id = u8;
            const ID: u8 = Extension::$variant as u8;
        }
    )*};
}

number_extensions! {
    AuthExtension => Auth,
    ChunkedExtension => Chunked,
    HpkeExtension => Hpke,
    WrapKeyToFileExtension => Wrap
}
