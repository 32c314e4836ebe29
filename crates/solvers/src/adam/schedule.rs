//! The epochs at which the network is validated, and those that get a frame.

/// A run shows at least this many frames after the untrained one, if it has as many epochs.
const FEWEST_FRAMES: u32 = 40;

/// Every tenth epoch and the last; also each of the first few, so that the early frames move.
pub(crate) fn is_checked(epoch: u32, epochs: u32) -> bool {
    epoch <= FEWEST_FRAMES || epoch.is_multiple_of(10) || epoch == epochs
}

/// Checked epochs from 0 to `epochs`: round numbers, each a tenth to a quarter above the one before.
pub fn frames(epochs: u32) -> Vec<u32> {
    const DECADE: [u64; 16] = [12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100];
    let round = (0..9).flat_map(|power| DECADE.map(|step| step * 10u64.pow(power)));
    let round = (0..=10).chain(round).take_while(|&epoch| epoch < epochs.into()).map(|epoch| epoch as u32);
    let mut frames: Vec<u32> = round.filter(|&epoch| is_checked(epoch, epochs)).chain([epochs]).collect();
    let tens = (1..=epochs / 10).map(|tens| 10 * tens);
    for spare in tens.chain(1..=FEWEST_FRAMES.min(epochs)) {
        if frames.len() > FEWEST_FRAMES as usize {
            break;
        }
        if let Err(place) = frames.binary_search(&spare) {
            frames.insert(place, spare);
        }
    }
    frames
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_are_many_checked_and_in_order() {
        for epochs in (0..=1200).chain([20_000, 1_000_000, u32::MAX]) {
            let frames = frames(epochs);
            assert_eq!((frames[0], frames[frames.len() - 1]), (0, epochs));
            assert!(frames.len() > epochs.min(40) as usize && frames.len() < 160, "{epochs}: {frames:?}");
            assert!(frames.is_sorted_by(|a, b| a < b) && frames.iter().all(|&epoch| is_checked(epoch, epochs)));
            assert!([100, 1000].iter().all(|epoch| *epoch > epochs || frames.contains(epoch)));
        }
    }
}
