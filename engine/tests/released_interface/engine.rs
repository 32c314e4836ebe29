use std::sync::Arc;

use pinnbound_engine::network::{Candidate, Layer, Network, Piece};
use pinnbound_engine::{ImportOptions, Progress, Recipe, Report, Run, Seconds, Snapshot, VerifyError, certify, verify};
use pinnbound_shared::experiment::{Activation, Experiment, Settings, Spacing};
use pinnbound_shared::frame::{Analysis, Bound, Frame, Outcome, Shares};
use pinnbound_shared::problem::Ansatz;
use pinnbound_shared::refusal::{Kind, Refusal};
use pinnbound_shared::wire::Ending;

use crate::{DECAY, plain, through_json};

fn experiment() -> Experiment {
    let mut settings = Settings::default();
    settings.epochs = 20;
    Experiment { problem: DECAY.into(), settings }
}

fn sent<T: Send + 'static>(value: T) -> T {
    value
}

fn shared<T: Send + Sync + 'static>(value: T) -> T {
    value
}

#[test]
fn a_run_gives_snapshots() {
    let mut run: Run = sent(Run::new(&experiment()).map_err(|refusal: Refusal| refusal.message).unwrap());
    run.every_frame(false);
    run.threads(1usize);
    let mut last: Option<Arc<Snapshot>> = None;
    let ending: Ending = loop {
        match Progress::clone(&run.advance()) {
            Progress::Working => {}
            Progress::Frame(snapshot) => last = Some(shared(snapshot)),
            Progress::Ended(ending) => break ending,
        }
    };
    let (done, total): (u64, u64) = run.progress();
    assert_eq!((ending, done), (Ending::Finished, total));
    let seconds @ Seconds { train, prove, .. } = run.seconds();
    assert!(f64::min(train, prove) >= Seconds::default().train, "{seconds:?}");
    assert!(serde_json::to_value(seconds).unwrap()["prove"].is_number());

    let snapshot = last.unwrap();
    let frame: Frame = snapshot.frame();
    let analysis: Analysis = snapshot.analysis();
    assert_eq!((analysis, snapshot.experiment()), (run.analysis(), experiment()));
    assert_eq!(snapshot.verdict(), frame.verdict);
    let described: [String; 2] = [snapshot.describe_network(), run.describe_network()];
    assert!(described.iter().all(|text| text.contains("32")));
    let bound: Bound = snapshot.bound(10usize, Spacing::Equal).unwrap();
    let shares: Shares = snapshot.shares(10usize, Spacing::Equal, 1.0).unwrap();
    assert_eq!(bound.edges, shares.edges);

    let recipe: Recipe = shared(snapshot.recipe()).clone();
    assert!(recipe.bytes() < snapshot.bytes() + usize::pow(2, 20));
    assert_eq!(Snapshot::frame(&recipe.prove()), frame);

    let report: Report = shared(snapshot.report(5usize).unwrap()).clone();
    let Report { outcome, digits, .. } = &report;
    assert_eq!((outcome, *digits), (&Outcome::Proven, snapshot.digits()), "{report:?}");
    assert_eq!(serde_json::to_value(&report).unwrap()["format"], 1);
    let texts: [String; 3] = [report.csv(), snapshot.python().unwrap(), snapshot.save()];
    assert_eq!(verify(texts[2].as_bytes()).unwrap().verdict().outcome, Outcome::Proven);
}

#[test]
fn files_are_refused_with_a_cause() {
    let mut options = ImportOptions::default();
    options.ansatz = Some(String::from("u = N"));
    options.input = Some(String::from("t"));
    options.max_weights = Some(10usize);
    plain(&options);
    let refusal: Refusal = certify(&experiment(), &[b"not weights"], &options).map(|_: Snapshot| ()).unwrap_err();
    assert_eq!(refusal.kind, Kind::File);

    let error: VerifyError = verify(b"not JSON").err().unwrap();
    plain(&error);
    assert!(matches!(error, VerifyError::Unreadable(Refusal { .. })));
    assert_ne!(VerifyError::from(refusal), VerifyError::Unsupported(String::new()));
    assert!(!Box::<dyn std::error::Error + Send + Sync>::from(error).to_string().is_empty());
}

#[test]
fn networks_are_plain_data() {
    let layers = vec![Layer { weights: vec![1.0f64], biases: vec![0.0f64] }];
    let piece =
        Piece { networks: vec![Network { shift: 0.0f64, scale: 1.0f64, activation: Activation::Tanh, layers }] };
    through_json(&piece);
    plain(&Candidate { ansatz: None::<Ansatz>, joints: Vec::<f64>::new(), pieces: vec![piece] });
}
