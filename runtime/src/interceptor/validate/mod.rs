mod field_behavior;
#[cfg(feature = "validate")]
mod schema_rules;
mod violations;

use std::fmt;
use std::sync::{Arc, OnceLock};

#[cfg(feature = "cli")]
pub(crate) use field_behavior::missing_required_fields;
pub use violations::Violations;

use self::field_behavior::{Plan, Plans};
use crate::schema::behavior;
use crate::{Conn, Context, Error, Filter, Interceptor, Message, MessageType, Next, Result, Status};

/// The source of the status that a stream is cancelled with for a bad response, whose violations are not for
/// the caller.
#[derive(Debug)]
struct InvalidResponse;

impl fmt::Display for InvalidResponse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a response is not valid")
    }
}

impl std::error::Error for InvalidResponse {}

/// Checks every message of a call, in streams too, and can tidy each one first.
///
/// A bad request ends the call with `invalid_argument` and its [violations](Status::violations). A
/// bad response is not sent, and ends the call with an unclassified error. Both hold even if the
/// handler ignores the error of its `receive` or `send`.
///
/// A function applies to the procedures whose request or response is of its type. It is not called
/// for messages nested in others.
///
/// ```
/// use procframe::interceptor::Validate;
/// # #[derive(Clone, PartialEq, prost::Message)]
/// # struct Person { #[prost(string, tag = "1")] name: String }
///
/// let validate = Validate::new()
///     .normalize(|person: &mut Person| person.name = person.name.trim().to_owned())
///     .request(|person: &Person, violations| {
///         if person.name.is_empty() {
///             violations.add("name", "must not be empty");
///         }
///     });
/// let router = procframe::Router::new().intercept(validate);
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Validate {
    requests: Arc<Steps>,
    responses: Arc<Steps>,
    field_behavior: Option<Arc<Plans>>,
    #[cfg(feature = "validate")]
    request_rules: bool,
}

impl Validate {
    /// Checks nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Changes each request of type `T`, before any check.
    pub fn normalize<T: prost::Message + 'static>(
        mut self,
        edit: impl Fn(&mut T) + Send + Sync + 'static,
    ) -> Self {
        Arc::make_mut(&mut self.requests).edits.push(Step::edit(edit));
        self
    }

    /// Checks each request of type `T`.
    pub fn request<T: prost::Message + 'static>(
        mut self,
        check: impl Fn(&T, &mut Violations) + Send + Sync + 'static,
    ) -> Self {
        Arc::make_mut(&mut self.requests).checks.push(Step::check(check));
        self
    }

    /// Changes each response of type `T`, before any check.
    pub fn rewrite<T: prost::Message + 'static>(
        mut self,
        edit: impl Fn(&mut T) + Send + Sync + 'static,
    ) -> Self {
        Arc::make_mut(&mut self.responses).edits.push(Step::edit(edit));
        self
    }

    /// Checks each response of type `T`.
    pub fn response<T: prost::Message + 'static>(
        mut self,
        check: impl Fn(&T, &mut Violations) + Send + Sync + 'static,
    ) -> Self {
        Arc::make_mut(&mut self.responses).checks.push(Step::check(check));
        self
    }

    /// Enforces the `google.api.field_behavior` options of every request, at any depth.
    ///
    /// `OUTPUT_ONLY` fields are cleared before anything else sees the request, except an `IDENTIFIER` and a
    /// field that the method's `google.api.http` path binds. A `REQUIRED` field that is unset after
    /// [`normalize`](Self::normalize) is a violation. In the resource of a request that has an
    /// `update_mask`, that applies only to what the mask names.
    ///
    /// ```
    /// let validate = procframe::interceptor::Validate::new().field_behavior();
    /// let router = procframe::Router::new().intercept(validate);
    /// ```
    pub fn field_behavior(mut self) -> Self {
        self.field_behavior.get_or_insert_default();
        self
    }

    /// Checks every request against the `buf.validate` rules of its schema.
    ///
    /// A rule that cannot be compiled or evaluated fails the call with an unclassified error.
    #[cfg(feature = "validate")]
    pub fn request_rules(mut self) -> Self {
        self.request_rules = true;
        Arc::make_mut(&mut self.requests).checks.push(schema_rules::step());
        self
    }

    /// Checks every response against the `buf.validate` rules of its schema.
    #[cfg(feature = "validate")]
    pub fn response_rules(mut self) -> Self {
        Arc::make_mut(&mut self.responses).checks.push(schema_rules::step());
        self
    }
}

impl Interceptor for Validate {
    async fn intercept(&self, conn: Conn, next: Next) -> Result<()> {
        let spec = conn.context().spec();
        let plan = match &self.field_behavior {
            Some(plans) => plans.get(spec)?,
            None => None,
        };
        if plan.is_none()
            && !self.requests.apply_to(spec.request_type())
            && !self.responses.apply_to(spec.response_type())
        {
            return next.run(conn).await;
        }
        let failure = Arc::new(OnceLock::new());
        let result =
            next.run(conn.filter(Checker { validate: self.clone(), plan, failure: failure.clone() })).await;
        match (result, failure.get()) {
            // The handler's own error or panic takes precedence.
            (Err(error), _) if error.find::<InvalidResponse>().is_none() => Err(error),
            (_, Some(failure)) => Err(failure.to_error()),
            (result, None) => result,
        }
    }

    fn __enforces(&self, option: &str) -> bool {
        match option {
            behavior::FIELD_BEHAVIOR => self.field_behavior.is_some(),
            #[cfg(feature = "validate")]
            behavior::BUF_VALIDATE => self.request_rules,
            _ => false,
        }
    }
}

impl fmt::Debug for Validate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Validate").finish_non_exhaustive()
    }
}

/// What happens to the messages that go one way.
#[derive(Clone, Default)]
struct Steps {
    edits: Vec<Step>,
    checks: Vec<Step>,
}

impl Steps {
    fn all(&self) -> impl Iterator<Item = &Step> {
        self.edits.iter().chain(&self.checks)
    }

    fn apply_to(&self, ty: &MessageType) -> bool {
        self.all().any(|step| (step.applies_to)(ty))
    }

    fn run(&self, plan: Option<&Plan>, message: &mut Message, violations: &mut Violations) -> Result<()> {
        if let Some(plan) = plan {
            field_behavior::clear_output_only(plan, message)?;
        }
        self.edits.iter().try_for_each(|step| (step.run)(message, violations))?;
        if let Some(plan) = plan {
            field_behavior::check_required(plan, message, violations)?;
        }
        self.checks.iter().try_for_each(|step| (step.run)(message, violations))
    }
}

type Run = dyn Fn(&mut Message, &mut Violations) -> Result<()> + Send + Sync;

#[derive(Clone)]
struct Step {
    applies_to: fn(&MessageType) -> bool,
    run: Arc<Run>,
}

impl Step {
    fn edit<T: 'static>(edit: impl Fn(&mut T) + Send + Sync + 'static) -> Self {
        Self::typed(move |message, _| edit(message))
    }

    fn check<T: 'static>(check: impl Fn(&T, &mut Violations) + Send + Sync + 'static) -> Self {
        Self::typed(move |message, violations| check(message, violations))
    }

    fn typed<T: 'static>(run: impl Fn(&mut T, &mut Violations) + Send + Sync + 'static) -> Self {
        let run: Arc<Run> = Arc::new(move |message, violations| {
            if let Some(message) = message.downcast_mut() {
                run(message, violations);
            }
            Ok(())
        });
        Self { applies_to: MessageType::is::<T>, run }
    }
}

/// Why a call cannot succeed, in a form that can be reported more than once.
enum Failure {
    InvalidRequest(Status),
    Internal(String),
}

impl Failure {
    fn to_error(&self) -> Error {
        match self {
            Failure::InvalidRequest(status) => status.clone().into(),
            Failure::Internal(text) => text.clone().into(),
        }
    }
}

struct Checker {
    validate: Validate,
    /// The field behaviour of the requests, if they have any to enforce.
    plan: Option<Arc<Plan>>,
    /// The first failure. No message passes after it, so a stream never has a gap.
    failure: Arc<OnceLock<Failure>>,
}

impl Checker {
    fn pass(
        &self,
        steps: &Steps,
        plan: Option<&Plan>,
        message: &mut Message,
        blame: fn(Violations) -> Failure,
    ) -> Result<()> {
        if let Some(failure) = self.failure.get() {
            return Err(failure.to_error());
        }
        let mut violations = Violations::default();
        let failure = match steps.run(plan, message, &mut violations) {
            Ok(()) if violations.is_empty() => return Ok(()),
            Ok(()) => blame(violations),
            Err(error) => Failure::Internal(format!("{error:#}")),
        };
        Err(self.failure.get_or_init(|| failure).to_error())
    }
}

impl Filter for Checker {
    fn on_receive(&self, cx: &Context, message: &mut Message) -> Result<()> {
        self.pass(&self.validate.requests, self.plan.as_deref(), message, |violations| {
            Failure::InvalidRequest(violations.into_status())
        })
        .inspect_err(|error| end_stream(cx, cx.spec().shape().streams_requests(), error))
    }

    fn on_send(&self, cx: &Context, message: &mut Message) -> Result<()> {
        let blame =
            |violations: Violations| Failure::Internal(violations.describe("the response", usize::MAX));
        self.pass(&self.validate.responses, None, message, blame)
            .inspect_err(|error| end_stream(cx, cx.spec().shape().streams_responses(), error))
    }
}

/// A handler that has a stream can ignore `error`, and go on for ever.
fn end_stream(cx: &Context, is_stream: bool, error: &Error) {
    if is_stream {
        cx.cancel(
            error
                .status()
                .cloned()
                .unwrap_or_else(|| Status::internal("internal error").with_source(InvalidResponse)),
        );
    }
}
