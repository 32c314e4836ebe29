//! A run for an equation in two variables: one network is trained, and patches follow if more digits are wanted.

use std::sync::Arc;

use pinnbound_language::pde::variable;
use pinnbound_prover::GraphCandidate;
use pinnbound_prover::pde::{Model, Network, guess};
use pinnbound_shared::experiment::{Activation, Backend, Experiment, Optimizer, Settings};
use pinnbound_shared::frame::{Analysis, Training};
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::verdict;
use pinnbound_shared::wire::Ending;
use pinnbound_solvers::import::Graphs;
use pinnbound_solvers::pde::{MOST_ROUNDS, Method, PatchFitter, Step, Trainer};

use super::snapshot::{Origin, Recipe, describe_layers};
use super::{Snapshot, Subject, analysis};
use crate::advice::{Advice, Remedy};
use crate::run::stopwatch::Stopwatch;
use crate::run::{Progress, REFINING_PROGRESS, SLICE, Seconds};

/// What [`Optimizer::Auto`] asks for.
const AUTOMATIC_DIGITS: u32 = 3;
/// A step gets a frame once there have been this many times as many as at the last.
const FRAME_RATIO: f64 = 1.3;
/// Patches are no better than one network where the data jump by this share of the solution's size.
const LARGE_JUMP: f64 = 2e-3;

pub(crate) struct Run {
    subject: Arc<Subject>,
    settings: Settings,
    trainer: Trainer,
    stage: Stage,
    /// Whether patches could do better than one network.
    can_refine: bool,
    every_frame: bool,
    /// The step that gets the next frame.
    next_frame: u32,
    /// The best of the networks that training and each round ended with.
    best: Option<Snapshot>,
    /// What every frame from now on says first: that the method has changed, and why.
    notice: Option<String>,
    work: u64,
    seconds: Seconds,
}

enum Stage {
    Training,
    /// With its fitter, once the round has begun.
    Refining(u32, Option<PatchFitter>),
    Ended(Ending),
}

enum Slice {
    Worked(usize),
    Show(Box<Snapshot>),
}

impl Run {
    pub fn new(Experiment { problem, settings }: &Experiment) -> Result<Self, Refusal> {
        let subject = Subject::new(problem, settings)?;
        let unsupported = [
            (
                settings.activation == Activation::Relu,
                "A ReLU network cannot be trained here, as its slope jumps. Choose a smooth activation, such as tanh.",
            ),
            (settings.backend == Backend::Dfdx, "The dfdx back end trains on equations in one variable only."),
            (settings.train_interval.is_some(), "An equation in two variables takes no training interval."),
        ];
        if let Some((_, message)) = unsupported.into_iter().find(|own| own.0) {
            return Err(Refusal::new(Kind::Unsupported, message));
        }
        let adam =
            Method::Adam { epochs: settings.epochs, batch: settings.batch, learning_rate: settings.learning_rate };
        let can_refine = guess::relative_jump(subject.model()) < LARGE_JUMP;
        // Whoever asks for digits alone gets the best network that there is, and not an untrained one.
        let replaces_patches = settings.epochs == 0 && settings.digits.is_some() && !can_refine;
        let is_adam = (settings.optimizer == Optimizer::Adam || settings.epochs == 0) && !replaces_patches;
        let method = if is_adam { adam } else { Method::GaussNewton(settings.steps) };
        let trainer =
            Trainer::new(subject.model(), &settings.hidden, settings.activation, settings.seed, [method, adam]);
        let notice = (!is_adam && !trainer.is_gauss_newton())
            .then(|| "This network is too large for Gauss-Newton, so Adam trains it.".into());
        let (settings, seconds) = (settings.clone(), Seconds::default());
        Ok(Self {
            subject,
            settings,
            trainer,
            stage: Stage::Training,
            can_refine,
            every_frame: true,
            next_frame: 0,
            best: None,
            notice,
            work: 0,
            seconds,
        })
    }

    pub fn every_frame(&mut self, every_frame: bool) {
        self.every_frame = every_frame;
    }

    pub fn analysis(&self) -> Analysis {
        analysis::analysis(&self.subject)
    }

    pub fn describe_network(&self) -> String {
        const PATCHES: &str = "small sine networks on overlapping patches";
        match self.digits().filter(|_| self.can_refine) {
            None => describe_layers(&self.settings),
            Some(_) if self.settings.epochs == 0 => PATCHES.into(),
            Some(_) => format!("{}; if that falls short, {PATCHES}", describe_layers(&self.settings)),
        }
    }

    pub fn progress(&self) -> (u64, u64) {
        let [done, most] = self.trainer.steps().map(u64::from);
        match &self.stage {
            Stage::Training => (done, most),
            Stage::Refining(_, fitter) => (
                most + (REFINING_PROGRESS as f64 * fitter.as_ref().map_or(0.0, PatchFitter::share)) as u64,
                most + REFINING_PROGRESS,
            ),
            Stage::Ended(_) => (most, most),
        }
    }

    pub fn seconds(&self) -> Seconds {
        self.seconds
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    pub fn advance(&mut self) -> Progress<Snapshot> {
        let (start, proving) = (Stopwatch::start(), self.seconds.prove);
        let mut work: usize = 0;
        let progress = loop {
            let slice = match &self.stage {
                Stage::Ended(ending) => break Progress::Ended(ending.clone()),
                _ if work >= SLICE => break Progress::Working,
                Stage::Training => self.train(),
                Stage::Refining(..) => self.refine(),
            };
            match slice {
                Ok(Slice::Worked(cost)) => work = work.saturating_add(cost),
                Ok(Slice::Show(snapshot)) => break Progress::Frame(snapshot.into()),
                // A network is refused only if a weight has overflowed, or it is too large to prove.
                Err(refusal) => self.stage = Stage::Ended(Ending::Short { reason: refusal.message }),
            }
        };
        self.work += work as u64;
        self.seconds.train += (start.seconds() - (self.seconds.prove - proving)).max(0.0);
        progress
    }

    /// The digits that patches are to prove if one network does not.
    fn digits(&self) -> Option<u32> {
        let is_automatic = self.settings.optimizer == Optimizer::Auto && self.settings.epochs > 0;
        self.settings.digits.or(is_automatic.then_some(AUTOMATIC_DIGITS))
    }

    fn train(&mut self) -> Result<Slice, Refusal> {
        let [steps, most] = self.trainer.steps();
        if self.every_frame && steps >= self.next_frame && steps < most {
            self.next_frame = ((f64::from(steps) * FRAME_RATIO) as u32)
                .max(steps + if self.trainer.is_gauss_newton() { 1 } else { 10 });
            return self.prove_trained().map(|snapshot| self.show(snapshot, None));
        }
        match self.trainer.step(self.subject.model()) {
            Step::Taken(cost) => Ok(Slice::Worked(cost)),
            end => self.end_training(end == Step::Diverged),
        }
    }

    fn end_training(&mut self, has_diverged: bool) -> Result<Slice, Refusal> {
        let can_refine = self.can_refine;
        // An untrained network is not worth a proof if patches follow.
        if self.settings.epochs == 0 && self.digits().is_some() && can_refine {
            self.stage = Stage::Refining(1, None);
            return Ok(Slice::Worked(0));
        }
        let snapshot = self.prove_trained()?;
        let wanted = self.digits().unwrap_or(AUTOMATIC_DIGITS);
        let is_enough = snapshot.digits() >= Some(f64::from(wanted));
        if self.digits().is_some() && !is_enough && can_refine {
            self.notice =
                Some(format!("One network proved fewer than {wanted} digits, so training went on in patches."));
            self.stage = Stage::Refining(1, None);
            return Ok(self.keep(snapshot));
        }
        let remedy = match self.settings.optimizer {
            _ if self.settings.epochs == 0 => Remedy::Train,
            Optimizer::Adam => Remedy::AnotherMethod,
            _ => Remedy::Pieces,
        };
        let (advice, is_short) = match () {
            () if has_diverged => {
                (Some(Advice::plain("Training diverged, or the equation is undefined at the network's values.")), true)
            }
            () if is_enough => (None, false),
            () if !can_refine => (Some(Advice::plain(verdict::BEYOND_REFINING)), self.settings.digits.is_some()),
            () => (
                Some(Advice {
                    account: format!("This network has fewer than {wanted} proven digits."),
                    remedy: Some(remedy),
                }),
                false,
            ),
        };
        let reason = advice.as_ref().filter(|_| is_short).map(|advice| advice.account.clone());
        self.stage = Stage::Ended(reason.map_or(Ending::Finished, |reason| Ending::Short { reason }));
        Ok(self.show(snapshot, advice))
    }

    fn refine(&mut self) -> Result<Slice, Refusal> {
        let (subject, digits) = (self.subject.clone(), self.digits().unwrap_or(AUTOMATIC_DIGITS));
        let Stage::Refining(round, fitter) = &mut self.stage else { return Ok(Slice::Worked(0)) };
        let round = *round;
        if fitter.is_none() && round <= MOST_ROUNDS {
            *fitter = PatchFitter::new(subject.model(), digits.min(digits_beside_jumps(subject.model())), round);
        }
        let Some(fitter) = fitter else { return self.fall_short(digits, round) };
        let Some(patches) = fitter.step(subject.model()) else { return Ok(Slice::Worked(SLICE)) };
        let Ok(network) = Network::of_patches(patches) else { return self.fall_short(digits, round) };
        let snapshot = self.prove(network, Origin::Patches, round);
        if snapshot.digits() >= Some(f64::from(digits)) {
            self.stage = Stage::Ended(Ending::Finished);
            return Ok(self.show(snapshot, None));
        }
        let has_paid = self
            .best
            .as_ref()
            .is_none_or(|best| best.recipe.round == 0 || snapshot.digits() > best.digits().map(|own| own + 0.3));
        self.stage = Stage::Refining(if has_paid { round + 1 } else { MOST_ROUNDS + 1 }, None);
        Ok(self.keep(snapshot))
    }

    /// Remembers a network if it is the best so far, and shows it then.
    fn keep(&mut self, snapshot: Snapshot) -> Slice {
        if self.best.as_ref().is_some_and(|best| best.digits() >= snapshot.digits()) {
            return Slice::Worked(0);
        }
        let shown = self.every_frame.then(|| snapshot.clone());
        self.best = Some(snapshot);
        shown.map_or(Slice::Worked(0), |snapshot| self.show(snapshot, None))
    }

    fn fall_short(&mut self, digits: u32, round: u32) -> Result<Slice, Refusal> {
        let mut best = self.best.take().map_or_else(|| self.prove_trained(), Ok)?;
        let reason = format!(
            "{digits} digits are out of reach. Rounding, a kink or a small jump in the data, a corner at which the solution is not smooth, or \
             the budget of work is the limit."
        );
        best.set_round(round);
        self.stage = Stage::Ended(Ending::Short { reason: reason.clone() });
        Ok(self.show(best, Some(Advice::plain(reason))))
    }

    fn prove_trained(&mut self) -> Result<Snapshot, Refusal> {
        let model = self.subject.model();
        let graphs = Graphs::of_chain(&self.trainer.layers(model), self.settings.activation)?;
        let inputs = [0, 1].map(|axis| variable(axis).into()).into();
        let network = Network::of_graph(model, GraphCandidate { ansatz: None, inputs, graph: graphs.graph.clone() })?;
        Ok(self.prove(network, Origin::Trained(graphs.into()), 0))
    }

    fn prove(&mut self, network: Network, origin: Origin, round: u32) -> Snapshot {
        let start = Stopwatch::start();
        let training = self.trainer.is_gauss_newton().then(Training::default);
        let snapshot = Recipe {
            epoch: self.trainer.steps()[0],
            round,
            training,
            ..Recipe::new(&self.subject, &self.settings, network, origin)
        }
        .prove();
        self.seconds.prove += start.seconds();
        snapshot
    }

    fn show(&self, mut snapshot: Snapshot, advice: Option<Advice>) -> Slice {
        snapshot.set_advice(match (&self.notice, advice) {
            (Some(notice), Some(advice)) => Some(advice.after(notice)),
            (notice, advice) => advice.or(notice.clone().map(Advice::plain)),
        });
        Slice::Show(snapshot.into())
    }
}

/// No continuous network is nearer than half of a jump, so a mesh for more digits would be wasted.
fn digits_beside_jumps(model: &Model) -> u32 {
    -guess::relative_jump(model).log10() as u32
}
