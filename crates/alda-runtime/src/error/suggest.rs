//! Guesses what a misspelt name was meant to be.

/// A hint that names the nearest of the `candidates`, if any is near.
pub fn did_you_mean(name: &str, candidates: impl IntoIterator<Item = impl AsRef<str>>) -> Option<String> {
    const LONGEST: usize = 64;
    if name.len() > LONGEST {
        return None;
    }
    let tolerance = name.chars().count().div_ceil(3);
    let lowercase = name.to_lowercase();
    let near = candidates.into_iter().filter(|it| it.as_ref().len().abs_diff(name.len()) <= tolerance);
    near.filter(|it| it.as_ref() != name)
        .map(|it| (strsim::osa_distance(&lowercase, &it.as_ref().to_lowercase()), it))
        .filter(|(distance, _)| *distance <= tolerance && *distance < name.chars().count())
        .min_by(|a, b| (a.0, a.1.as_ref()).cmp(&(b.0, b.1.as_ref())))
        .map(|(_, nearest)| format!("did you mean '{}'?", nearest.as_ref()))
}
