//! Generating and importing keys.

use cryptoki::{error::RvError, object::Attribute};
use jose_core::{Error, ErrorCode};

use super::{
    find::{Class, Object},
    template::{Recipe, Style, Templates},
};
use crate::{
    config::{Options, Uri},
    device::{Access, Lease, Token},
    sys::{self, Fault, Handle, Session, unavailable},
};

/// Returns the new key's URI.
pub(crate) fn create(
    token: &Token,
    uri: &Uri,
    recipe: &dyn Recipe,
    options: &Options,
) -> Result<Uri, Error> {
    token.run(Access::Exclusive, options.deadline(), |lease| create_in(lease, uri, recipe, options))
}

/// Like [`create`], in a session that the caller holds exclusively.
pub(crate) fn create_in(
    lease: &Lease<'_>,
    uri: &Uri,
    recipe: &dyn Recipe,
    options: &Options,
) -> Result<Uri, Fault> {
    let (label, id) = (uri.get("object").unwrap_or_default(), uri.get("id").unwrap_or_default());
    let mut random = [0; 16];
    getrandom::fill(&mut random).map_err(unavailable)?;
    // Where a key has only one name, as on a NetHSM, an id of our own would replace the label.
    let ids: &[&[u8]] = if id.is_empty() { &[&random, &[]] } else { &[id] };
    let name = Uri::default().with("object", label).with("id", id);

    // First, so that no key is made that the device could not then use.
    recipe.check(lease)?;
    check_free(lease, uri)?;
    // A session object ends with its session, and the anchor lasts longest.
    let session = lease.connection.anchor.filter(|_| options.temporary).unwrap_or(lease.session);
    let maker = Maker { lease, session, recipe, options, label };
    for id in ids {
        let made = maker.make(id)?;
        let kept = maker.keep_if_named(&made, &name, id).map_err(|fault| {
            // The caller is told of a failure, so no key may stay to block the next try.
            made.iter().for_each(|&handle| _ = lease.api.destroy(session, handle));
            fault.into_final()
        })?;
        if let Some(key) = kept {
            return Ok(key.uri(lease));
        }
    }
    let message = format!("a new key on this token does not answer to {uri}, so it was removed");
    Err(Error::new(ErrorCode::Unsupported, message)
        .with_help("give only `object` or only `id`, short and of letters and digits")
        .into())
}

/// Fails unless `uri` gives a name that no object has.
pub(crate) fn check_free(lease: &Lease<'_>, uri: &Uri) -> Result<(), Fault> {
    let (label, id) = (uri.get("object").unwrap_or_default(), uri.get("id").unwrap_or_default());
    let error = if label.is_empty() && id.is_empty() {
        Error::new(ErrorCode::Usage, "a new key needs a name")
            .with_help("add object=LABEL to the URI")
    } else if is_taken(lease, label, id)? {
        let message = format!("the token already has an object with the label or the id of {uri}");
        Error::new(ErrorCode::Key, message).with_help("choose another; nothing is replaced")
    } else {
        return Ok(());
    };
    Err(error.into())
}

/// NSS would silently replace the key, and other modules would make its name ambiguous.
fn is_taken(lease: &Lease<'_>, label: &[u8], id: &[u8]) -> Result<bool, Fault> {
    let label = (!label.is_empty()).then(|| Attribute::Label(label.into()));
    for name in label.into_iter().chain((!id.is_empty()).then(|| Attribute::Id(id.into()))) {
        if !lease.api.find(lease.session, &[name])?.is_empty() {
            return Ok(true);
        }
    }
    lease.check_login().map(|()| false)
}

struct Maker<'a> {
    lease: &'a Lease<'a>,
    session: Session,
    recipe: &'a dyn Recipe,
    options: &'a Options,
    label: &'a [u8],
}

impl Maker<'_> {
    /// Returns the key, and then its public object if it has one.
    fn make(&self, id: &[u8]) -> Result<Vec<Handle>, Fault> {
        let mut common =
            vec![Attribute::Label(self.label.into()), Attribute::Token(!self.options.temporary)];
        common.extend((!id.is_empty()).then(|| Attribute::Id(id.into())));
        let in_style = |style| {
            let templates = self.recipe.templates(self.lease, &common, style)?;
            match self.options.exportable {
                true => templates.exportable(self.recipe.purpose()),
                false => Ok(templates),
            }
        };
        let outcome = self.send(&[in_style(Style::Usual)?, in_style(Style::Second)?]);

        let is_vague = sys::rv(&outcome) == Some(RvError::GeneralError);
        outcome.map_err(|error| match Fault::from(error) {
            fault @ Fault::LoggedOut(_) if self.session == self.lease.session => fault,
            fault @ Fault::LoggedOut(_) => {
                self.lease.renew_login(self.session, self.options.deadline()).err().unwrap_or(fault)
            }
            // A device that is well and has made nothing lacks this kind of key.
            _ if is_vague && is_taken(self.lease, self.label, id).is_ok_and(|taken| !taken) => {
                let algorithm = self.recipe.purpose();
                let message = format!(
                    "the token cannot make a key for {algorithm}: it answered GeneralError"
                );
                Fault::Spoiled(Error::new(ErrorCode::Unsupported, message))
            }
            Fault::Spoiled(error) if error.code() == ErrorCode::Unsupported => Fault::Spoiled(
                error.with_help("some tokens make keys only through the vendor's tool"),
            ),
            // No second try: the first may have made the key.
            fault => fault.into_final(),
        })
    }

    fn send(&self, styles: &[Templates; 2]) -> cryptoki::error::Result<Vec<Handle>> {
        let (api, session, usual) = (self.lease.api, self.session, &styles[0]);
        match (&usual.generator, usual.public.is_empty()) {
            (Some(how), true) => {
                either(styles, |it| Ok(vec![api.generate(session, how, &it.private)?]))
            }
            (None, true) => either(styles, |it| Ok(vec![api.create(session, &it.private)?])),
            (Some(how), false) => either(styles, |it| {
                Ok(api.generate_pair(session, how, [&it.public, &it.private])?.into())
            }),
            // The public half first, so that a failure leaves no private key behind.
            (None, false) => {
                let public = either(styles, |it| api.create(session, &it.public));
                // NetHSM and YubiHSM take none, and show one that they derive from the key.
                let is_refused = sys::is_template_error(&public)
                    || matches!(
                        sys::rv(&public),
                        Some(RvError::ArgumentsBad | RvError::FunctionNotSupported)
                    );
                let public = if is_refused { None } else { Some(public?) };
                let private =
                    self.recipe.store(self.lease, session, &usual.private).inspect_err(|_| {
                        public.iter().for_each(|&public| _ = api.destroy(session, public));
                    })?;
                Ok([private].into_iter().chain(public).collect())
            }
        }
    }

    /// A key that its name does not find would be lost to its owner.
    fn keep_if_named(
        &self,
        made: &[Handle],
        name: &Uri,
        id: &[u8],
    ) -> Result<Option<Object>, Fault> {
        let mut found = Object::all(self.lease, name, Class::SIGNING)?;
        // Another process may have taken the label meanwhile.
        if found.len() > 1 {
            found.retain(|key| key.id == id);
        }
        if let (Some(key), true) = (found.pop(), found.is_empty()) {
            return Ok(Some(key));
        }
        self.lease.check_login()?;
        let mut outcomes = made.iter().map(|&handle| self.lease.api.destroy(self.session, handle));
        outcomes.next().transpose()?;
        // The public object may have gone with its key.
        outcomes.for_each(drop);
        Ok(None)
    }
}

fn either<T>(
    [usual, second]: &[Templates; 2],
    call: impl Fn(&Templates) -> cryptoki::error::Result<T>,
) -> cryptoki::error::Result<T> {
    let outcome = call(usual);
    if sys::is_template_error(&outcome) { call(second) } else { outcome }
}
