//! Finding devices.

use cryptoki::slot::TokenInfo;
use jose_core::{Error, ErrorCode, Quoted};

use super::context::Module;
use crate::{
    config::{Options, Uri},
    quirks::Quirks,
    sys::{Fault, Slot, unavailable},
};

/// A device that is in a slot now.
#[derive(Clone)]
pub(crate) struct Present {
    pub(crate) slot: Slot,
    pub(crate) info: TokenInfo,
    pub(crate) identity: Identity,
    pub(crate) quirks: Quirks,
}

/// What stays the same when a device comes back, perhaps in another slot.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Identity {
    pub(crate) label: String,
    pub(crate) manufacturer: String,
    pub(crate) model: String,
    serial: String,
    /// Only for devices that nothing else tells apart.
    slot: Option<Slot>,
}

impl Identity {
    pub(crate) fn uri(&self, module: &Module) -> Uri {
        (module.uri().with("token", &self.label).with("serial", &self.serial))
            .with("slot-id", self.slot.map(|slot| slot.to_string()).unwrap_or_default())
    }
}

impl Module {
    /// Every initialised device. The caller has entered the module.
    pub(crate) fn scan(&self) -> Result<Vec<Present>, Fault> {
        let mut present = Vec::new();
        let library = self.api.info();
        let maker = library.as_ref().map_or("", |library| library.manufacturer_id());
        for slot in self.api.slots()? {
            match self.api.token_info(slot) {
                Ok(info) if info.token_initialized() => {
                    // Some modules pad with zero bytes, where the standard has spaces.
                    let [label, manufacturer, model, serial] =
                        [info.label(), info.manufacturer_id(), info.model(), info.serial_number()]
                            .map(|text| text.trim_end_matches(['\0', ' ']).to_owned());
                    let quirks = Quirks::of(maker, &model);
                    let identity = Identity { label, manufacturer, model, serial, slot: None };
                    present.push(Present { slot, info, identity, quirks });
                }
                Ok(_) => {}
                Err(error) => tracing::debug!(slot, ?error, "skipping a slot that does not answer"),
            }
        }
        let identities: Vec<Identity> =
            present.iter().map(|token| token.identity.clone()).collect();
        for token in &mut present {
            let has_twin = identities.iter().filter(|other| **other == token.identity).count() > 1;
            token.identity.slot = has_twin.then_some(token.slot);
        }
        Ok(present)
    }

    /// The devices that `uri` matches: one at least.
    pub(crate) fn find(
        uri: &Uri,
        options: &Options,
    ) -> Result<(&'static Self, Vec<Present>), Error> {
        let (module, is_fresh) = Self::get(uri, options)?;
        let deadline = options.deadline();
        let search = || module.enter(deadline).and_then(|_entered| module.matching(uri));
        let found = match search() {
            // A module that started while its server was down shows no slots until it starts again.
            Err(error) if !is_fresh => match module.restart(deadline).map_err(Fault::into_error)? {
                true => search(),
                false => Err(error),
            },
            outcome => outcome,
        };
        Ok((module, found?))
    }

    fn matching(&self, uri: &Uri) -> Result<Vec<Present>, Error> {
        let present = self.scan().map_err(Fault::into_error)?;
        let found: Vec<Present> =
            present.iter().filter(|token| self.matches(uri, token)).cloned().collect();
        let labels: Vec<String> =
            present.iter().map(|token| Quoted::new(&token.identity.label).to_string()).collect();
        match (found.is_empty(), present.is_empty()) {
            (false, _) => Ok(found),
            (true, true) => Err(unavailable("the module shows no token").with_help(
                "insert the card, start the HSM, or check the module's own configuration, such as SOFTHSM2_CONF for SoftHSM",
            )),
            (true, false) => Err(Error::new(
                ErrorCode::KeyNotFound,
                format_args!("no token matches {uri}; the module has {}", labels.join(", ")),
            )),
        }
    }

    fn matches(&self, uri: &Uri, token: &Present) -> bool {
        let asks = |names: &[&str]| names.iter().any(|name| uri.get(name).is_some());
        let slot_matches = || {
            self.api.slot_info(token.slot).is_ok_and(|slot| {
                uri.allows("slot-description", slot.slot_description())
                    && uri.allows("slot-manufacturer", slot.manufacturer_id())
            })
        };
        let library_matches = || {
            self.api.info().is_ok_and(|library| {
                let version = library.library_version();
                uri.allows("library-description", library.library_description())
                    && uri.allows("library-manufacturer", library.manufacturer_id())
                    && uri.allows(
                        "library-version",
                        &format!("{}.{}", version.major(), version.minor()),
                    )
            })
        };
        let Identity { label, manufacturer, model, serial, .. } = &token.identity;
        uri.allows("token", label)
            && uri.allows("manufacturer", manufacturer)
            && uri.allows("model", model)
            && uri.allows("serial", serial)
            && uri.allows("slot-id", &token.slot.to_string())
            && (!asks(&["slot-description", "slot-manufacturer"]) || slot_matches())
            && (!asks(&["library-description", "library-manufacturer", "library-version"])
                || library_matches())
    }
}
